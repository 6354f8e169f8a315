#pragma once

#include <cstddef>
#include <random>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"
#include "suppress/firmness.hpp"
#include "suppress/guard.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// Makes the output's spectrum: subtracts the echo estimate, turns down the residual, and fills the
/// holes with comfort noise. Rumble is left out. Allocates only on construction.
class Suppressor {
 public:
  Suppressor(const Grid& grid, const Floats& window, Suppression level);

  struct Frame {
    const Spectrum& mic;
    const Separation& separation;
    const BandLevels& levels;
    const BandValues& near_gain;  ///< The source model's, as logits.
    const BandValues& noise;
    bool live;         ///< No part of the frame is muted.
    bool echo_absent;  ///< The far end is known not to reach the microphone.
  };

  /// Returns the power of `out`.
  float process(const Frame& frame, Spectrum& out) noexcept;

  /// From 0 to 1: how surely the near end is sounding.
  [[nodiscard]] float speech() const noexcept { return firmness_.voice(); }

  void reset() noexcept;

 private:
  Bands bands_;
  Suppression level_;
  Guard guard_;
  Firmness firmness_;
  float fade_per_hop_;
  float noise_scale_;
  float engaged_ = 1;  // fades to 0 while there is no echo

  Floats mic_gain_;
  Floats echo_gain_;
  Floats noise_gain_;
  Floats white_noise_;  // read from a random place in each frame
  std::minstd_rand random_;
};

}  // namespace unecho
