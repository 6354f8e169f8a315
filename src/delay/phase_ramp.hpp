#pragma once

#include <cmath>
#include <cstddef>

#include "dsp/spectrum.hpp"

namespace unecho {

/// Sets bin k of `ramp` to exp(j·`radians`·(`first_bin` + k)), which shifts a signal in time.
inline void fill_phase_ramp(double radians, std::size_t first_bin, Spectrum& ramp) noexcept {
  const double turn_re = std::cos(radians);
  const double turn_im = std::sin(radians);
  const double first = radians * static_cast<double>(first_bin);
  double at_re = std::cos(first);
  double at_im = std::sin(first);
  float* __restrict re = ramp.re.data();
  float* __restrict im = ramp.im.data();
  for (std::size_t bin = 0; bin < kLanes; ++bin) {
    re[bin] = static_cast<float>(at_re);
    im[bin] = static_cast<float>(at_im);
    const double next_re = at_re * turn_re - at_im * turn_im;
    at_im = at_re * turn_im + at_im * turn_re;
    at_re = next_re;
  }
  // Each vector is the one before, turned.
  const auto cosine = static_cast<float>(at_re * re[0] + at_im * im[0]);
  const auto sine = static_cast<float>(at_im * re[0] - at_re * im[0]);
  for (std::size_t bin = 0; bin + kLanes < ramp.re.size(); ++bin) {
    re[bin + kLanes] = re[bin] * cosine - im[bin] * sine;
    im[bin + kLanes] = re[bin] * sine + im[bin] * cosine;
  }
}

}  // namespace unecho
