#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/spectrum.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {

/// A spectrum in half the memory, for those that are kept by the dozen. Each part keeps the upper
/// 16 bits of its float (bfloat16), so the rounding lies about 55 dB below it, at any level.
struct PackedSpectrum {
  static constexpr int kHalfBits = 16;
  static constexpr std::uint32_t kUpperHalf = 0xFFFF0000U;

  explicit PackedSpectrum(std::size_t bins) : words(padded(bins)) {}

  std::vector<std::uint32_t> words;  ///< The real part above the imaginary one.
};

inline void clear(PackedSpectrum& spectrum) noexcept {
  std::fill(spectrum.words.begin(), spectrum.words.end(), 0U);
}

/// Takes the first bins of `from`.
inline void pack(const Spectrum& from, PackedSpectrum& to) noexcept {
  const auto rounded = [](float part) {
    return (std::bit_cast<std::uint32_t>(part) + 0x8000U) & PackedSpectrum::kUpperHalf;
  };
  vectorised([&] {
    std::transform(from.re.data(), from.re.data() + to.words.size(), from.im.data(),
                   to.words.data(), [rounded](float re, float im) {
                     return rounded(re) | rounded(im) >> PackedSpectrum::kHalfBits;
                   });
  });
}

inline void unpack(const PackedSpectrum& from, Spectrum& to) noexcept {
  vectorised([&] {
    std::transform(from.words.begin(), from.words.end(), to.re.begin(), [](std::uint32_t word) {
      return std::bit_cast<float>(word & PackedSpectrum::kUpperHalf);
    });
    std::transform(from.words.begin(), from.words.end(), to.im.begin(), [](std::uint32_t word) {
      return std::bit_cast<float>(word << PackedSpectrum::kHalfBits);
    });
  });
}

}  // namespace unecho
