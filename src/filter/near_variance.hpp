#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// The filter's observation noise, r(k, n) in the paper: the error's power, less the part that is
/// taken for echo. Allocates only on construction.
class NearVariance {
 public:
  explicit NearVariance(const Grid& grid);

  void observe(const Spectrum& error, const BandValues& residual_share) noexcept;

  /// For each bin. Zero before the first frame.
  [[nodiscard]] const Floats& values() const noexcept { return variance_; }

  void reset() noexcept { clear(variance_); }

 private:
  Bands bands_;
  float step_;
  Floats error_power_;  // between two zeros
  Floats share_;
  Floats variance_;
};

}  // namespace unecho
