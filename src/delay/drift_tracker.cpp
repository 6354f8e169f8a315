#include "delay/drift_tracker.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace unecho {
namespace {

// A drift is in seconds per second.
constexpr double kMostDrift = 3000e-6;
constexpr double kDriftWander = 0.1e-6;  // in a second, as a random walk
constexpr double kEarlyWander = 8e-6;    // more at first: a young filter absorbs some of the drift
constexpr double kEarlyWanderS = 3;
constexpr double kTimingWanderS = 5e-6;       // the same for the timing: jitter and movement
constexpr double kMostTimingErrorS = 100e-6;  // beyond this, phase no longer measures time
constexpr double kOversampling = 12;          // bins and frames overlap, and the error is not white
constexpr float kLeastError = 0.003F;  // of the echo's power, so that no band counts too much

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

void DriftTracker::stepped(double samples) noexcept {
  const double step_s = samples / grid_.sample_rate_hz;
  const double rate = step_s / (std::exchange(s_.since_step_s, 0) + grid_.hop_s);
  s_.timing_variance = square(kMostTimingErrorS / 3);
  s_.covariance = 0;
  // The phase follows a likely drift by itself, and a large or sudden step is a slip.
  const bool drift = std::abs(step_s) < 4 * kMostTimingErrorS &&
                     std::abs(rate) > 2 * kLikelyDrift && std::abs(rate) < 2 * kMostDrift;
  if (std::exchange(s_.step_rate, drift ? rate : 0) * rate > 0 && drift) {
    s_.rate += rate / 2;
    s_.rate_variance = square(kLikelyDrift);
    s_.unsettled = 1;
  }
}

void DriftTracker::measure(const TimingEvidence& evidence) noexcept {
  const auto [slope, information] = evidence;
  // After a rest, the phase can show only a small error. That took the whole rest to grow, so the
  // drift's share in it must stay as small as it was.
  if (const double most = square(kMostTimingErrorS); information > 0 && s_.timing_variance > most) {
    s_.covariance *= most / s_.timing_variance;
    s_.timing_variance = most;
  }
  const double shrink = 1 / (1 + information * s_.timing_variance);
  s_.late_s = s_.timing_variance * shrink * slope;
  s_.rate = std::clamp(s_.rate + s_.covariance * shrink * slope, -kMostDrift, kMostDrift);
  s_.rate_variance -= square(s_.covariance) * information * shrink;
  s_.covariance *= shrink;
  s_.timing_variance *= shrink;
  s_.unsettled *= information > 0 ? 1 - grid_.hop_s / kEarlyWanderS : 1;
}

double DriftTracker::advance() noexcept {
  s_.since_step_s += grid_.hop_s;
  s_.timing_variance += grid_.hop_s * (2 * s_.covariance + grid_.hop_s * s_.rate_variance);
  s_.timing_variance += grid_.hop_s * square(kTimingWanderS);
  s_.covariance += grid_.hop_s * s_.rate_variance;
  if (s_.rate_variance < square(kLikelyDrift)) {
    s_.rate_variance += grid_.hop_s * square(kDriftWander + kEarlyWander * s_.unsettled);
  }
  return (std::exchange(s_.late_s, 0) + s_.rate * grid_.hop_s) * grid_.sample_rate_hz;
}

}  // namespace unecho
