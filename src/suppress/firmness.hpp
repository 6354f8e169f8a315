#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"
#include "suppress/talker.hpp"

namespace unecho {

/// Decides how firm the suppressor is: firm while only echo is heard, and gentle while the near end
/// sounds and is either music or in a room that is well known. There it would do more harm than
/// good.
class Firmness {
 public:
  Firmness(const Grid& grid, const Floats& window);

  /// Returns what to add to the logits `near_gain`. It is positive when gentle.
  float bias(const Spectrum& error, const BandLevels& levels, const BandValues& near_gain,
             const BandValues& noise) noexcept;

  /// From 0 to 1: how far the near end has lately stood above the residual.
  [[nodiscard]] float voice() const noexcept;

  void reset() noexcept {
    talker_.reset();
    state_ = {};
  }

 private:
  /// Returns how surely, from 0 to 1, the near end is sounding or will soon sound again.
  float follow_near_end(const Spectrum& error, const BandLevels& levels,
                        const BandValues& near_gain, const BandValues& noise) noexcept;
  /// Returns how far, from 0 to 1, suppression would harm a near end more than it would help.
  float follow_harm(const BandLevels& levels) noexcept;

  Talker talker_;
  float step_;
  float syllable_step_;
  float sustain_step_;
  float hold_keep_;
  float fading_keep_;
  float settled_keep_;

  /// Running powers over all bands.
  struct State {
    float near = 0;
    float residual = 0;
    float echo = 0;
    float uncertainty = 0;
    float error = 0;
    float syllable = 0;
    // The rest are from 0 to 1.
    float recent_talker = 1;  // a call may begin with one
    float recent_sound = 0;
    float settled = 0;
    float gaps = 0;    // among `frames`
    float frames = 0;  // with voice
  } state_;
};

}  // namespace unecho
