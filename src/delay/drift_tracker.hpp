#pragma once

#include "dsp/bands.hpp"

namespace unecho {

/// What one frame says of the echo's timing. An echo that comes τ later than its estimate Ŷ leaves
/// the error −jωτŶ, so the error in quadrature with Ŷ measures τ. Evidence can be added up.
struct TimingEvidence {
  float slope = 0;        ///< Of the log-likelihood in τ,
  float information = 0;  ///< and its curvature.
};

/// Turns a frame's band levels into evidence on the timing.
class TimingMeter {
 public:
  explicit TimingMeter(const Grid& grid);

  /// Takes, for each band, the powers of the error E and of Ŷ, and Im(E·conj Ŷ).
  void add(const BandValues& error, const BandValues& echo, const BandValues& quadrature,
           TimingEvidence& evidence) const noexcept;

 private:
  BandValues radians_per_s_{};
  BandValues independent_bins_{};
};

/// Follows the timing of the echo within a sample, and the clock drift that moves it, with a Kalman
/// filter on both.
class DriftTracker {
 public:
  explicit DriftTracker(const Grid& grid) : grid_(grid) {}

  void measure(const TimingEvidence& evidence) noexcept;
  /// Tells that the delay was lengthened by `samples` in one step, so that the timing is unsure.
  /// Small steps that keep going one way are a drift too fast for the phase to show.
  void stepped(double samples) noexcept;
  /// Moves on by a hop. Returns by how many samples the far end's delay should grow.
  [[nodiscard]] double advance() noexcept;

  /// Positive when the loudspeaker's clock is the faster one, so that the delay shrinks.
  [[nodiscard]] double drift_ppm() const noexcept { return -1e6 * s_.rate; }
  void reset() noexcept { s_ = {}; }

 private:
  static constexpr double kLikelyDrift = 100e-6;

  Grid grid_;
  struct State {
    double late_s = 0;
    double rate = 0;  // seconds of delay per second
    double timing_variance = 0;
    double covariance = 0;
    double rate_variance = kLikelyDrift * kLikelyDrift;
    double since_step_s = 0;
    double step_rate = 0;  // that would explain the last step
    double unsettled = 1;  // falls to 0 while the echo is measured
  } s_;
};

}  // namespace unecho
