#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// Withholds the echo estimate where subtracting it would add sound instead of removing it.
class Guard {
 public:
  explicit Guard(const Grid& grid);

  /// For each band, between 0 and 1: how much of the echo estimate to subtract. A frame that is
  /// not `live` is partly muted, and says nothing of the estimate in later frames.
  const BandValues& trust(const BandLevels& levels, bool live) noexcept;

  void reset() noexcept { state_ = {}; }

 private:
  float step_;
  float harm_step_;

  struct State {
    BandValues mic_by_echo{};
    BandValues echo{};
    BandValues mic{};
    BandValues trust{};
    float harm = 0;  // from -1, where the estimate removes all, to 1, where it is all there is
  } state_;
};

}  // namespace unecho
