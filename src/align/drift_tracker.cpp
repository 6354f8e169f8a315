#include "align/drift_tracker.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

namespace unecho {
namespace {

constexpr double kLikelyDriftPpm = 100;
constexpr double kMostDriftPpm = 500;
constexpr double kDriftWanderPpm = 4;       // in a second, as a random walk
constexpr double kTimingWanderUs = 5;       // the same for the timing: jitter and movement
constexpr double kMostTimingErrorUs = 100;  // beyond this, phase no longer measures time
constexpr double kOversampling = 12;        // bins and frames overlap, and the error is not white
constexpr float kLeastError = 0.003F;       // of the echo's power, so that no band counts too much

constexpr double square(double x) { return x * x; }

}  // namespace

DriftTracker::DriftTracker(const Grid& grid, const Bands& bands)
    : hop_s_(grid.hop_s),
      sample_rate_hz_(grid.sample_rate_hz),
      bands_(std::min(bands.count(), kSpeechBands)) {
  for (std::size_t band = 0; band < bands_; ++band) {
    const double middle =
        0.5 * static_cast<double>(bands.first_bin(band) + bands.end_bin(band) - 1);
    radians_per_s_[band] = static_cast<float>(2 * std::numbers::pi * middle * grid.bin_hz);
    independent_bins_[band] = static_cast<float>(bands.width_bins(band) / kOversampling);
  }
  reset();
}

void DriftTracker::measure(const BandValues& error, const BandValues& echo,
                           const BandValues& quadrature) noexcept {
  // The slope and the curvature of the log-likelihood in τ.
  float slope = 0;
  float information = 0;
  for (std::size_t band = 0; band < bands_; ++band) {
    const float weight = 2 * independent_bins_[band] * radians_per_s_[band] /
                         (error[band] + kLeastError * echo[band] + kTinyPower);
    slope -= weight * quadrature[band];
    information += weight * radians_per_s_[band] * echo[band];
  }

  State& s = state_;
  const double shrink = 1 / (1 + information * s.timing_variance);
  s.late_s = s.timing_variance * shrink * slope;
  s.rate += s.covariance * shrink * slope;
  s.rate = std::clamp(s.rate, -1e-6 * kMostDriftPpm, 1e-6 * kMostDriftPpm);
  s.rate_variance -= square(s.covariance) * information * shrink;
  s.covariance *= shrink;
  s.timing_variance *= shrink;
}

double DriftTracker::advance() noexcept {
  State& s = state_;
  // Without echo to measure, uncertainty stops growing where the model above stops holding.
  if (s.timing_variance < square(1e-6 * kMostTimingErrorUs)) {
    s.timing_variance += hop_s_ * (2 * s.covariance + hop_s_ * s.rate_variance);
    s.timing_variance += hop_s_ * square(1e-6 * kTimingWanderUs);
    s.covariance += hop_s_ * s.rate_variance;
    s.rate_variance += hop_s_ * square(1e-6 * kDriftWanderPpm);
  }
  return (std::exchange(s.late_s, 0) + s.rate * hop_s_) * sample_rate_hz_;
}

void DriftTracker::reset() noexcept {
  state_ = {};
  state_.rate_variance = square(1e-6 * kLikelyDriftPpm);
}

}  // namespace unecho
