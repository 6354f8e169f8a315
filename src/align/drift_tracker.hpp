#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"

namespace unecho {

/// Follows the timing of the echo within a sample, and the clock drift that moves it.
///
/// An echo that comes τ samples later than its estimate Ŷ leaves the error −jωτŶ. So the error in
/// quadrature with Ŷ measures τ, and a Kalman filter on timing and drift closes the loop.
class DriftTracker {
 public:
  DriftTracker(const Grid& grid, const Bands& bands);

  /// Takes, for each band, the powers of the error E and of Ŷ, and Im(E·conj Ŷ).
  void measure(const BandValues& error, const BandValues& echo,
               const BandValues& quadrature) noexcept;

  /// Moves on by a hop. Returns by how many samples the far end's delay should grow.
  [[nodiscard]] double advance() noexcept;

  /// Positive when the loudspeaker's clock is the faster one, so that the delay shrinks.
  [[nodiscard]] double drift_ppm() const noexcept { return -1e6 * state_.rate; }

  void reset() noexcept;

 private:
  double hop_s_;
  double sample_rate_hz_;
  std::size_t bands_;
  BandValues radians_per_s_{};
  BandValues independent_bins_{};

  struct State {
    double late_s = 0;
    double rate = 0;  // seconds of delay per second
    double timing_variance = 0;
    double covariance = 0;
    double rate_variance = 0;
  } state_;
};

}  // namespace unecho
