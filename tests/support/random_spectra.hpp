#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>

#include "dsp/packed_spectrum.hpp"
#include "support/call.hpp"

namespace unecho::testing {

/// Gaussian real and imaginary parts, each with a variance of 1.
inline Spectrum random_spectrum(std::size_t bins, unsigned seed) {
  const Signal values = noise(2 * bins, 1, seed);
  Spectrum spectrum(bins);
  std::copy_n(values.begin(), bins, spectrum.re.begin());
  std::copy_n(&values[bins], bins, spectrum.im.begin());
  return spectrum;
}

inline PackedSpectrum random_packed_spectrum(std::size_t bins, unsigned seed) {
  PackedSpectrum packed(bins);
  pack(random_spectrum(bins, seed), packed);
  return packed;
}

inline std::complex<double> at(const PackedSpectrum& spectrum, std::size_t bin) {
  const std::uint32_t word = spectrum.words[bin];
  return {std::bit_cast<float>(word >> 16 << 16), std::bit_cast<float>(word << 16)};
}

inline std::complex<double> at(const Spectrum& spectrum, std::size_t bin) {
  return {spectrum.re[bin], spectrum.im[bin]};
}

}  // namespace unecho::testing
