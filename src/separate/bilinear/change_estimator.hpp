#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// Sets the room's process noise. Residual echo beyond what the covariance explains means that the
/// room has changed, or was never known. The covariance starts at zero and opens in this same way,
/// so no prior assumes a level.
class ChangeEstimator {
 public:
  /// A bin learns once in `turn_s`.
  ChangeEstimator(const Grid& grid, double turn_s);

  void observe(const BandLevels& levels, const BandValues& residual_share) noexcept;

  /// For each band: variance to add to each bin, summed over its taps.
  [[nodiscard]] const BandValues& change() const noexcept { return state_.change; }
  /// For each band: the most variance that a bin's taps may hold.
  [[nodiscard]] const BandValues& limit() const noexcept { return state_.limit; }
  /// Whether so much is unknown that the room should learn from more frames.
  [[nodiscard]] bool urgent() const noexcept { return state_.urgent_s > 0; }
  [[nodiscard]] bool far_active() const noexcept { return state_.far_active; }

  void reset() noexcept { state_ = {}; }

 private:
  /// Returns how much of the echo estimate the error has lately held, beyond chance.
  float follow_bias(const BandLevels& levels) noexcept;

  float hop_s_;
  float turn_s_;
  float loudest_keep_;
  float known_step_;
  float bias_step_;

  struct State {
    BandValues change{};
    BandValues limit{};
    BandValues loudest{};  // excitation
    BandValues echo{};     // running powers
    BandValues residual{};
    float error_along_echo = 0;  // running sums over the bands
    float bands_of_echo = 0;
    float urgent_s = 0;
    bool far_active = false;
  } state_;
};

}  // namespace unecho
