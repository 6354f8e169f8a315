#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// The most power that the residual echo can have in a band, which `Steering::misfit` is a
/// multiple of.
[[nodiscard]] inline float largest_residual(const BandLevels& levels, std::size_t band) noexcept {
  const float possible = 2 * (levels.echo[band] + levels.coupling[band] * levels.excitation[band]);
  return levels.error[band] * possible / (levels.error[band] + possible + kTinyPower);
}

/// Turns the misfit that the network sees, which is a power at the microphone, into variance of the
/// echo path's taps. The covariance starts at zero and grows in this way, so no prior assumes a
/// level.
class ProcessNoise {
 public:
  /// A bin learns once in `update_s`.
  ProcessNoise(const Grid& grid, double update_s);

  void observe(const BandLevels& levels, const Steering& steering) noexcept;

  /// For each band: variance to add to each bin, summed over its taps.
  [[nodiscard]] const BandValues& change() const noexcept { return state_.change; }
  /// For each band: the most variance that a bin's taps may hold.
  [[nodiscard]] const BandValues& limit() const noexcept { return state_.limit; }
  /// Whether so much is unknown that the filter should learn from more frames.
  [[nodiscard]] bool urgent() const noexcept { return state_.urgent_s > 0; }

  void reset() noexcept { state_ = {}; }

 private:
  float hop_s_;
  float update_s_;
  float loudest_keep_;

  struct State {
    BandValues change{};
    BandValues limit{};
    BandValues loudest{};  // excitation
    float urgent_s = 0;
  } state_;
};

}  // namespace unecho
