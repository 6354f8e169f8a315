#pragma once

#include <complex>
#include <cstddef>
#include <vector>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The passes, twiddle factors and buffers of an `Fft`. They are the same on every SIMD target.
struct FftPlan {
  static constexpr std::size_t kFirstRadix = 8;
  static_assert(kFirstRadix % kLanes == 0, "Later passes work on whole vectors.");

  struct Pass {
    std::size_t radix;
    std::size_t run;  ///< Neighbouring butterflies that share their twiddle factors.
    std::vector<std::complex<float>> twiddles;  ///< radix − 1 for each run but the first.
  };

  [[nodiscard]] static std::size_t size_for(std::size_t samples);

  explicit FftPlan(std::size_t size);

  std::size_t points;        ///< Of the complex transform: half the size.
  Spectrum first_twiddles;   ///< One padded row for each output of the first pass but its first.
  std::vector<Pass> passes;  ///< Those after the first.
  Spectrum untangling;       ///< −i·exp(−2πik / size)
  Spectrum ping;
  Spectrum pong;
};

}  // namespace unecho
