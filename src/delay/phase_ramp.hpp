#pragma once

#include <complex>

#include "dsp/spectrum.hpp"

namespace unecho {

/// Sets bin k of `ramp` to exp(j·`radians`·(`first_bin` + k)), which shifts a signal in time.
inline void fill_phase_ramp(double radians, double first_bin, Spectrum& ramp) noexcept {
  const std::complex<double> turn = std::polar(1.0, radians);
  const std::complex<double> first = std::polar(1.0, radians * first_bin);
  std::complex<double> at = first;
  for (std::size_t bin = 0; bin < kLanes; ++bin, at *= turn) {
    ramp.re[bin] = static_cast<float>(at.real());
    ramp.im[bin] = static_cast<float>(at.imag());
  }
  const std::complex<float> leap(at * std::conj(first));  // from each vector to the next
  float* __restrict re = ramp.re.data();
  float* __restrict im = ramp.im.data();
  for (std::size_t bin = 0; bin + kLanes < ramp.re.size(); ++bin) {
    re[bin + kLanes] = re[bin] * leap.real() - im[bin] * leap.imag();
    im[bin + kLanes] = re[bin] * leap.imag() + im[bin] * leap.real();
  }
}

}  // namespace unecho
