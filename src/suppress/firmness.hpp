#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// Decides how firm the suppressor is: firm while only echo is heard, and gentle while the near end
/// sounds and the room is well known, where turning it down would do more harm than good.
class Firmness {
 public:
  explicit Firmness(const Grid& grid);

  /// Returns what to add to the logits `near_gain`. It is positive when gentle.
  float bias(const BandLevels& levels, const BandValues& near_gain,
             const BandValues& noise) noexcept;

  void reset() noexcept { state_ = {}; }

 private:
  float step_;
  float sustain_step_;

  /// Running powers over all bands.
  struct State {
    float near = 0;
    float residual = 0;
    float echo = 0;
    float uncertainty = 0;
    float sounding = 0;  // of `frames`, those in which the near end stood out
    float frames = 0;
  } state_;
};

}  // namespace unecho
