#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "suppress/voicing.hpp"

namespace unecho {

/// Tells someone who talks or plays at the near end from a knock or a rustle, which also pass for
/// the near end. A talker has a pitch, or else goes on for long. Allocates only on construction.
class Talker {
 public:
  Talker(const Grid& grid, const Floats& window);

  /// `heard` tells whether the frame holds a near-end sound, which is `error` times `gain`.
  void observe(bool heard, const Spectrum& error, const BandValues& gain) noexcept;

  /// Whether the sounds of the last moments are a talker's.
  [[nodiscard]] bool present() const noexcept { return state_.present_for_s > 0; }

  void reset() noexcept;

 private:
  Voicing voicing_;
  float hop_s_;
  float busy_step_;

  struct State {
    float busy = 0;      // the share of frames with a sound
    float voiced_s = 0;  // lately
    float present_for_s = 0;
  } state_;
};

}  // namespace unecho
