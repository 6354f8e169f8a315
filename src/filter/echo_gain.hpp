#pragma once

#include "delay/alignment.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// Follows the echo's level from frame to frame, as a limiter, ducking or a microphone's gain
/// control moves it. The taps would need seconds for that, but a single frame tells one gain for
/// all bins, also under a voice. Allocates only on construction.
class EchoGain {
 public:
  explicit EchoGain(const Grid& grid);

  /// Fits the gain to `frame`, and applies it to the echo and the error. A frame that is not
  /// `usable` gets the last gain.
  void apply(Separation& frame, const Alignment& alignment, bool usable) noexcept;

  [[nodiscard]] float gain() const noexcept { return gain_; }

  void reset() noexcept;

 private:
  void fit(const Separation& frame) noexcept;
  /// Takes how far off the gain seems, and the variance of that by chance.
  void update(float surprise, float chance) noexcept;

  float noise_step_;
  float return_step_;
  float restless_step_;
  float peak_keep_;
  Floats error_power_;  // between two zeros
  Floats noise_;
  Floats along_;
  Floats weights_;

  float gain_ = 1;  // a Kalman filter's one state,
  float variance_ = 0;
  float restlessness_ = 0;  // and its recent process noise
  float peak_ = 0;          // of the estimate's power, before the gain
};

}  // namespace unecho
