#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "filter/fit_meter.hpp"

namespace unecho {

/// Divergence protection: subtracts the echo estimate, but withholds it while that would add sound
/// instead of removing it. Allocates only on construction.
class DivergenceGuard {
 public:
  /// Rumble can be dropped only from frames whose window keeps it apart from the voice.
  DivergenceGuard(const Grid& grid, bool drop_rumble);

  /// Gives what is kept of `mic`. While the echo is `absent`, the estimate fades out.
  void subtract(const Spectrum& mic, const Spectrum& echo, const BandLevels& levels, const Fit& fit,
                bool absent, Spectrum& kept) noexcept;

  void reset() noexcept { state_ = {}; }

 private:
  /// Between 0 and 1: how much of the echo estimate to subtract.
  float trust(const BandLevels& levels, const Fit::Powers& recent) noexcept;

  std::size_t dropped_bins_;
  float fade_per_hop_;
  float harm_step_;

  struct State {
    float engaged = 1;
    float harm = 0;  // from -1, where the estimate removes all, to 1, where it is all there is
  } state_;
};

}  // namespace unecho
