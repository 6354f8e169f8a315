#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"
#include "separate/source/cues.hpp"

namespace unecho {

/// Judges whether there is echo, and how well it is being removed.
class EchoMonitor {
 public:
  explicit EchoMonitor(const Grid& grid);

  void observe(const BandLevels& levels, const BandValues& residual_share,
               const EchoEvidence& evidence, float out_power) noexcept;

  /// Whether the echo model has just been removing most of the microphone's power.
  [[nodiscard]] bool cancelling() const noexcept;

  /// Until the far end has played for a while, the echo is neither present nor absent.
  [[nodiscard]] bool present() const noexcept { return state_.present; }
  [[nodiscard]] bool absent() const noexcept { return state_.absent; }
  [[nodiscard]] bool found() const noexcept { return state_.found; }
  [[nodiscard]] double reduction_db() const noexcept;

  void reset() noexcept { state_ = {}; }

 private:
  /// Running powers of the microphone and of what is left of it.
  struct Powers {
    float mic = 0;
    float left = 0;

    void follow(float step, float mic_now, float left_now) noexcept {
      mic += step * (mic_now - mic);
      left += step * (left_now - left);
    }
  };

  float short_step_;
  float long_step_;

  struct State {
    Powers recent;
    Powers lasting;
    Powers without_voice;
    bool present = false;
    bool absent = false;
    bool found = false;
  } state_;
};

}  // namespace unecho
