#pragma once

#include <array>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// How well the echo estimate fits one microphone. Every stage that needs to know reads this.
struct Fit {
  /// Running powers of the microphone, of the estimate and of their difference.
  struct Powers {
    float mic = 0;
    float echo = 0;
    float error = 0;

    /// The inner product of the microphone and the estimate.
    [[nodiscard]] float mic_by_echo() const noexcept { return (mic + echo - error) / 2; }
    /// The share of the microphone's power that subtracting the estimate removes.
    [[nodiscard]] float removed() const noexcept { return (mic - error) / (mic + kTinyPower); }
    /// Whether the estimate is large enough to be seen, and most of it is in the microphone.
    [[nodiscard]] bool fits() const noexcept;
  };

  Powers instant{};  ///< Over 15 ms,
  Powers recent{};   ///< 0.1 s
  Powers lasting{};  ///< and 1 s.

  /// For each loudspeaker: what the frame says of its estimate and of its timing.
  std::array<Feedback::Path, 2> paths{};

  /// The share of the estimate that the error holds, with every band counting alike. A voice hides
  /// the residual echo, but not this. In the frame, and over 80 ms.
  float bias = 0;
  float recent_bias = 0;
  /// Its size over 0.4 s, for the taps without the echo's gain.
  float lasting_bias = 0;
};

/// Measures the `Fit`. Allocates only on construction.
class FitMeter {
 public:
  explicit FitMeter(const Grid& grid);

  /// A frame that is not `usable` is muted or corrupt, and says nothing.
  const Fit& measure(const Separation& frame, const BandLevels& levels, const Alignment& alignment,
                     bool usable) noexcept;
  [[nodiscard]] const Fit& fit() const noexcept { return fit_; }

  void reset() noexcept {
    fit_ = {};
    s_ = {};
  }

 private:
  /// Band sums of one path's estimate Ŷ: its power, and the real and imaginary parts of E·conj Ŷ.
  struct Products {
    BandValues echo, in_phase, quadrature;
  };

  [[nodiscard]] Products products_of(const Spectrum& echo, const Separation& frame) noexcept;
  [[nodiscard]] Feedback::Path judge(const Products& path, const BandValues& error,
                                     float scale) const noexcept;
  void follow_bias(const BandLevels& levels, float gain, const Alignment& alignment) noexcept;

  Grid grid_;
  Bands bands_;
  TimingMeter timing_;
  std::array<float, 3> power_steps_;
  float recent_bias_step_;
  float lasting_bias_step_;
  float peak_keep_;
  Floats scratch_;
  Fit fit_;

  struct State {
    BandValues echo_peak{};
    float heard_gain = 1;        // as the echo's gain was when it was last heard
    float error_along_echo = 0;  // running sums over the bands
    float bands_of_echo = 0;
    double since_jump_s = 1;
  } s_;
};

}  // namespace unecho
