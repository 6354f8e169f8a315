// The door through which every sample enters and leaves the library.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/vectorised.hpp"

namespace unecho {

/// The bound on input: 96 dB above full scale, which admits floats on the scale of 16-bit samples.
/// Anything larger is no more audio than an infinity is, and is treated as one.
inline constexpr float kMaxSample = 65536;

inline constexpr float kInt16FullScale = 32768;

/// Floats near this one are whole, so adding it rounds, and leaves the result in the low bits.
/// Unlike std::lrint, that vectorises.
inline constexpr float kWholeFloat = 0x1.8p23F;

/// Copies `from` to the start of `to`, with silence for what is not finite. Returns how often.
inline std::size_t import_samples(std::span<const float> from, std::span<float> to) noexcept {
  std::uint32_t non_finite = 0;  // as wide as a float, so that the loop vectorises
  for (std::size_t i = 0; i < from.size(); ++i) {
    const bool finite = std::abs(from[i]) <= kMaxSample;
    to[i] = finite ? from[i] : 0.0F;
    non_finite += finite ? 0 : 1;
  }
  return non_finite;
}

inline std::size_t import_samples(std::span<const std::int16_t> from,
                                  std::span<float> to) noexcept {
  std::transform(from.begin(), from.end(), to.begin(),
                 [](std::int16_t sample) { return static_cast<float>(sample) / kInt16FullScale; });
  return 0;
}

inline void export_samples(std::span<const float> from, std::span<float> to) noexcept {
  std::copy(from.begin(), from.end(), to.begin());
}

/// Rounds to the nearest step, and saturates.
inline void export_samples(std::span<const float> from, std::span<std::int16_t> to) noexcept {
  vectorised([&] {
    std::transform(from.begin(), from.end(), to.begin(), [](float sample) {
      const float steps =
          std::min(std::max(sample * kInt16FullScale, -kInt16FullScale), kInt16FullScale - 1);
      return static_cast<std::int16_t>(std::bit_cast<std::int32_t>(steps + kWholeFloat));
    });
  });
}

/// Removes up to `count` samples from the front of `samples`, and returns them.
template <typename Sample>
std::span<Sample> take_front(std::span<Sample>& samples, std::size_t count) noexcept {
  const auto front = samples.first(std::min(count, samples.size()));
  samples = samples.subspan(front.size());
  return front;
}

}  // namespace unecho
