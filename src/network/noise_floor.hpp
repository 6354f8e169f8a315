#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"

namespace unecho {

/// Follows the steady background in each band, from the minima of its smoothed power. That is a
/// longer memory than the network has.
class NoiseFloor {
 public:
  explicit NoiseFloor(const Grid& grid);

  void observe(const BandValues& power) noexcept;
  [[nodiscard]] const BandValues& power() const noexcept { return state_.floor; }
  void reset() noexcept { state_ = {}; }

 private:
  float step_;
  float hop_s_;
  std::size_t settling_frames_;
  BandValues bias_{};

  struct State {
    BandValues smoothed{};
    BandValues floor{};
    BandValues above_s{};  // since the last minimum
    std::size_t frames = 0;
  } state_;
};

}  // namespace unecho
