#include "delay/drift_tracker.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace unecho {
namespace {

constexpr double kLikelyDriftPpm = 100;
constexpr double kMostDriftPpm = 3000;
constexpr double kDriftWanderPpm = 0.1;  // in a second, as a random walk
constexpr double kEarlyWanderPpm = 8;    // more at first: a young filter absorbs some of the drift
constexpr double kEarlyWanderS = 3;
constexpr double kTimingWanderUs = 5;       // the same for the timing: jitter and movement
constexpr double kMostTimingErrorUs = 100;  // beyond this, phase no longer measures time
constexpr double kOversampling = 12;        // bins and frames overlap, and the error is not white
constexpr float kLeastError = 0.003F;       // of the echo's power, so that no band counts too much

constexpr double kStepErrorUs = 30;  // of a position that was found by correlation
constexpr int kStepsOfDrift = 3;
constexpr double kLeastSteppingS = 0.25;
constexpr double kStepsApartS = 2;  // the phase follows any drift that takes longer to show

constexpr double square(double x) { return x * x; }

}  // namespace

TimingMeter::TimingMeter(const Grid& grid) {
  const Bands bands(grid);
  for (std::size_t band = 0; band < std::min(bands.count(), kSpeechBands); ++band) {
    const double middle =
        0.5 * static_cast<double>(bands.first_bin(band) + bands.end_bin(band) - 1);
    radians_per_s_[band] = static_cast<float>(2 * std::numbers::pi * middle * grid.bin_hz);
    independent_bins_[band] = static_cast<float>(bands.width_bins(band) / kOversampling);
  }
}

void TimingMeter::add(const BandValues& error, const BandValues& echo, const BandValues& quadrature,
                      TimingEvidence& evidence) const noexcept {
  BandValues slopes{};
  BandValues curvatures{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float weight = 2 * independent_bins_[band] * radians_per_s_[band] /
                         (error[band] + kLeastError * echo[band] + kTinyPower);
    slopes[band] = weight * quadrature[band];
    curvatures[band] = weight * radians_per_s_[band] * echo[band];
  }
  evidence.slope -= total(slopes);
  evidence.information += total(curvatures);
}

DriftTracker::DriftTracker(const Grid& grid)
    : hop_s_(grid.hop_s), sample_rate_hz_(grid.sample_rate_hz) {
  reset();
}

void DriftTracker::stepped(double samples) noexcept {
  State& s = state_;
  const double step_s = samples / sample_rate_hz_;
  const double since_s = std::exchange(s.since_step_s, 0);
  s.timing_variance = square(1e-6 * kStepErrorUs);
  s.covariance = 0;
  const double most_s = 2e-6 * kMostDriftPpm * since_s + 1e-6 * kMostTimingErrorUs;
  if (s.steps == 0 || step_s * s.stepped_s < 0 || std::abs(step_s) > most_s ||
      since_s > kStepsApartS) {
    s.steps = 1;
    s.stepped_s = s.stepping_s = 0;
    return;
  }
  s.stepped_s += step_s;
  s.stepping_s += since_s;
  if (++s.steps > kStepsOfDrift && s.stepping_s > kLeastSteppingS) {
    s.rate = std::clamp(s.rate + s.stepped_s / s.stepping_s, -1e-6 * kMostDriftPpm,
                        1e-6 * kMostDriftPpm);
    s.rate_variance = square(1e-6 * kLikelyDriftPpm);
    s.unsettled = 1;
    s.steps = 1;
    s.stepped_s = s.stepping_s = 0;
  }
}

void DriftTracker::measure(const TimingEvidence& evidence) noexcept {
  const auto [slope, information] = evidence;
  State& s = state_;
  // After a rest, the phase can show only a small error. That took the whole rest to grow, so the
  // drift's share in it must stay as small as it was.
  if (const double most = square(1e-6 * kMostTimingErrorUs);
      information > 0 && s.timing_variance > most) {
    s.covariance *= most / s.timing_variance;
    s.timing_variance = most;
  }
  const double shrink = 1 / (1 + information * s.timing_variance);
  s.late_s = s.timing_variance * shrink * slope;
  s.rate += s.covariance * shrink * slope;
  s.rate = std::clamp(s.rate, -1e-6 * kMostDriftPpm, 1e-6 * kMostDriftPpm);
  s.rate_variance -= square(s.covariance) * information * shrink;
  s.covariance *= shrink;
  s.timing_variance *= shrink;
  s.unsettled *= information > 0 ? 1 - hop_s_ / kEarlyWanderS : 1;
}

double DriftTracker::advance() noexcept {
  State& s = state_;
  s.since_step_s += hop_s_;
  s.timing_variance += hop_s_ * (2 * s.covariance + hop_s_ * s.rate_variance);
  s.timing_variance += hop_s_ * square(1e-6 * kTimingWanderUs);
  s.covariance += hop_s_ * s.rate_variance;
  if (s.rate_variance < square(1e-6 * kLikelyDriftPpm)) {
    s.rate_variance += hop_s_ * square(1e-6 * (kDriftWanderPpm + kEarlyWanderPpm * s.unsettled));
  }
  return (std::exchange(s.late_s, 0) + s.rate * hop_s_) * sample_rate_hz_;
}

void DriftTracker::reset() noexcept {
  state_ = {};
  state_.rate_variance = square(1e-6 * kLikelyDriftPpm);
}

}  // namespace unecho
