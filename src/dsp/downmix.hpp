#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace unecho {

/// Adds the next channel's sample to a mix. The weights are unequal, so that channels of opposite
/// sign do not cancel.
[[nodiscard]] constexpr float mixed_with(float mix, float sample) noexcept {
  constexpr float kTaper = 0.8F;
  return kTaper * mix + sample;
}

inline void mix_in(std::span<const float> channel, std::span<float> mix) noexcept {
  std::transform(mix.begin(), mix.end(), channel.begin(), mix.begin(),
                 [](float sum, float sample) { return mixed_with(sum, sample); });
}

/// Copies one channel of `interleaved`, which has as many frames as there are `samples`.
inline void pick_channel(std::span<const float> interleaved, std::size_t channel,
                         std::span<float> samples) noexcept {
  const std::size_t channels = interleaved.size() / samples.size();
  if (channels == 1) {
    std::copy(interleaved.begin(), interleaved.end(), samples.begin());
    return;
  }
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i] = interleaved[i * channels + channel];
  }
}

inline void place_channel(std::span<const float> samples, std::size_t channel,
                          std::span<float> interleaved) noexcept {
  const std::size_t channels = interleaved.size() / samples.size();
  if (channels == 1) {
    std::copy(samples.begin(), samples.end(), interleaved.begin());
    return;
  }
  for (std::size_t i = 0; i < samples.size(); ++i) {
    interleaved[i * channels + channel] = samples[i];
  }
}

}  // namespace unecho
