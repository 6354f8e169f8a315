#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>

#include "dsp/spectrum.hpp"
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

inline std::complex<double> at(const Spectrum& spectrum, std::size_t bin) {
  return {spectrum.re[bin], spectrum.im[bin]};
}

}  // namespace unecho::testing
