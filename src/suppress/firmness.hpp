#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// Decides how firm the suppressor is: firm while only echo is heard, and gentle while the near end
/// sounds and is either music or in a room that is well known. There it would do more harm than
/// good.
class Firmness {
 public:
  explicit Firmness(const Grid& grid);

  /// Returns what to add to the logits `near_gain`. It is positive when gentle.
  float bias(const BandLevels& levels, const BandValues& near_gain,
             const BandValues& noise) noexcept;

  void reset() noexcept { state_ = {}; }

 private:
  float step_;
  float syllable_step_;
  float sustain_step_;
  float hold_keep_;
  float settled_keep_;

  /// Running powers over all bands.
  struct State {
    float near = 0;
    float residual = 0;
    float echo = 0;
    float uncertainty = 0;
    float error = 0;
    float syllable = 0;
    float recent_voice = 1;  // from 0 to 1; a call may begin with it
    float settled = 0;       // from 0 to 1
    float gaps = 0;          // among `frames`
    float frames = 0;        // with voice
  } state_;
};

}  // namespace unecho
