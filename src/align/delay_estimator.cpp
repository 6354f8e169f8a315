#include "align/delay_estimator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace unecho {
namespace {

// Two voices with the same pitch can score high for a block or two, so an echo must last.
constexpr float kFoundScore = 9;
constexpr int kConfirmingBlocks = 4;
constexpr float kHeardScore = 7;        // enough at a lag where echo is already known
constexpr float kTakeOverRatio = 1.6F;  // so that two similar peaks do not take turns
constexpr float kClearScore = 18;       // leaves no doubt about the lag
constexpr double kSamePeakS = 0.001;

// An arrival before the strongest one counts if it is clearly more than chance and ringing.
constexpr double kEarliestReachS = 0.048;
constexpr float kEarliestScore = 5.5F;
constexpr float kEarliestShare = 0.3F;
constexpr std::size_t kEarliestEveryBlocks = 8;

constexpr double kAnyLag = std::numeric_limits<float>::max();

}  // namespace

DelayEstimator::DelayEstimator(int sample_rate_hz, std::size_t max_lag_samples)
    : sample_rate_hz_(sample_rate_hz), correlator_(sample_rate_hz, max_lag_samples) {}

void DelayEstimator::observe(std::span<const float> far, std::span<const float> mic,
                             bool cancelling) noexcept {
  const bool resting = cancelling && state_.arrival && state_.score > kClearScore;
  Correlator::Range range{0, correlator_.segments() - 1};
  if (resting) {
    const double lag = state_.arrival->strongest;
    range = {segment_of(lag - kEarliestReachS * sample_rate_hz_),
             segment_of(lag + correlator_.segment_samples())};
  }
  if (!correlator_.push(far, mic, range)) {
    return;
  }
  ++state_.blocks;
  const std::size_t segment = state_.arrival ? segment_of(state_.arrival->strongest) : 0;
  state_.unanswered_s += correlator_.block_s() * correlator_.activity(segment);
  if (state_.arrival) {
    follow_echo(*state_.arrival);
  }
  if (!resting) {
    search();
  }
}

void DelayEstimator::follow_echo(Arrival& arrival) noexcept {
  const double reach = kSamePeakS * sample_rate_hz_;
  const Peak peak = peak_between(segment_of(arrival.strongest), arrival.strongest - reach,
                                 arrival.strongest + reach);
  state_.score = peak.score;
  if (peak.score < kHeardScore) {
    return;
  }
  state_.unanswered_s = 0;
  arrival.earliest += peak.lag_samples - arrival.strongest;
  arrival.strongest = peak.lag_samples;
  if (state_.blocks % kEarliestEveryBlocks == 0) {
    // A held vowel can show a false arrival for a moment, so only what every look shows counts.
    auto& leads = state_.leads_samples;
    std::shift_right(leads.begin(), leads.end(), 1);
    leads.front() = peak.lag_samples - earliest_before(peak);
    arrival.earliest = peak.lag_samples - *std::min_element(leads.begin(), leads.end());
  }
}

void DelayEstimator::search() noexcept {
  // A segment's energy shows most echoes. A weak one shows only in the curve, so the last
  // candidate is looked at again, or, if it was none, the next segment in turn.
  const std::size_t likeliest = correlator_.likeliest_segment();
  const std::size_t other = state_.confirmations > 0 ? segment_of(state_.candidate.lag_samples)
                                                     : state_.blocks % correlator_.segments();
  Peak best = peak_between(likeliest, -kAnyLag, kAnyLag);
  if (other != likeliest) {
    best = std::max(best, peak_between(other, -kAnyLag, kAnyLag),
                    [](const Peak& a, const Peak& b) { return a.score < b.score; });
  }
  if (!state_.arrival) {
    state_.score = best.score;
  }
  if (best.score < std::max(kFoundScore, state_.arrival ? kTakeOverRatio * state_.score : 0)) {
    state_.confirmations = 0;
    return;
  }
  const double moved = std::abs(best.lag_samples - state_.candidate.lag_samples);
  state_.confirmations = moved < kSamePeakS * sample_rate_hz_ ? state_.confirmations + 1 : 1;
  state_.candidate = best;
  if (state_.confirmations >= kConfirmingBlocks) {
    state_.arrival = Arrival{best.lag_samples, earliest_before(best)};
    state_.leads_samples.fill(best.lag_samples - state_.arrival->earliest);
    state_.score = best.score;
    state_.unanswered_s = 0;
    state_.confirmations = 0;
  }
}

DelayEstimator::Peak DelayEstimator::peak_between(std::size_t segment, double first_lag,
                                                  double last_lag) noexcept {
  const Correlator::Curve curve = correlator_.curve(segment);
  const auto at_lag = [&curve](double lag) {
    const double index = (lag - curve.first_lag_samples) / curve.step_samples;
    const auto last = static_cast<double>(curve.scores.size() - 2);
    return curve.scores.begin() + static_cast<std::ptrdiff_t>(std::clamp(index, 1.0, last));
  };
  const auto top = std::max_element(at_lag(first_lag), at_lag(last_lag) + 1);
  // The vertex of a parabola through the top and its neighbours.
  const double bend = 2.0 * top[0] - top[-1] - top[1];
  const double offset = bend > 0 ? std::clamp(0.5 * (top[1] - top[-1]) / bend, -0.5, 0.5) : 0;
  const double index = static_cast<double>(top - curve.scores.begin()) + offset;
  return {curve.first_lag_samples + index * curve.step_samples, *top};
}

double DelayEstimator::earliest_before(const Peak& peak) noexcept {
  const double first_lag = peak.lag_samples - kEarliestReachS * sample_rate_hz_;
  const float threshold = std::max(kEarliestScore, kEarliestShare * peak.score);
  for (auto segment = segment_of(first_lag); segment <= segment_of(peak.lag_samples); ++segment) {
    const Correlator::Curve curve = correlator_.curve(segment);
    for (std::size_t i = 0; i < curve.scores.size(); ++i) {
      const double lag = curve.first_lag_samples + static_cast<double>(i) * curve.step_samples;
      if (curve.scores[i] > threshold && lag >= first_lag) {
        return std::min(lag, peak.lag_samples);
      }
    }
  }
  return peak.lag_samples;
}

std::size_t DelayEstimator::segment_of(double lag_samples) const noexcept {
  const double nearest = std::round(std::max(0.0, lag_samples) / correlator_.segment_samples());
  return std::min(static_cast<std::size_t>(nearest), correlator_.segments() - 1);
}

void DelayEstimator::reset(std::optional<Arrival> arrival) noexcept {
  correlator_.reset();
  state_ = {};
  state_.arrival = arrival;
}

}  // namespace unecho
