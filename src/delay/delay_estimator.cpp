#include "delay/delay_estimator.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

constexpr double kRecentEvidenceS = 0.6;  // of far-end sound: enough for a faint echo under a voice
constexpr double kLastingEvidenceS = 1.5;
constexpr double kSamePeakS = 0.001;
constexpr double kLagOverlap = 0.6;  // of a step to each side, so that no peak is cut at an edge
constexpr std::size_t kCandidates = 4;
constexpr int kShapesAveraged = 30;  // about half a second of echo, so that a move is followed

// Hiss before the first word must not count as evidence.
constexpr float kQuietFar = 3e-4F;  // of the loudest frame
constexpr float kLeastFarWeight = 0.2F;
constexpr float kSuddenlyLouder = 100;
constexpr double kLoudestFarS = 10;

constexpr std::int64_t kSurveyEveryFrames = 2;  // frames overlap by half
constexpr std::int64_t kLookEveryFrames = 8;
constexpr float kLastingScore = 9;
constexpr float kLastingFrames = 6;  // more than one vowel
constexpr float kLeastOtherShare =
    0.45F;  // of the expected arrival's score: pitch and ringing give less
constexpr double kOtherBeforeS = 0.008;  // nearer arrivals are part of the expected one
constexpr float kStrongerRatio = 1.25F;  // unless they are this much stronger

constexpr auto kByScore = [](const Correlator::Peak& a, const Correlator::Peak& b) {
  return a.score < b.score;
};

}  // namespace

DelayEstimator::DelayEstimator(int sample_rate_hz, double span_s)
    : sample_rate_hz_(sample_rate_hz),
      frames_(sample_rate_hz, span_s),
      lags_(static_cast<std::int64_t>(frames_.far_frames())),
      recent_(frames_, frames_.far_frames(), kRecentEvidenceS / report_s()),
      lasting_(frames_, frames_.far_frames(), kLastingEvidenceS / report_s() / kSurveyEveryFrames),
      shape_(frames_.bins()) {}

std::optional<DelayEstimator::Report> DelayEstimator::observe(const RenderBuffer& buffer,
                                                              std::span<const float> mic,
                                                              const Question& question) noexcept {
  frames_.revise(buffer.revised_from());
  std::optional<Report> report;
  while (!mic.empty()) {
    if (frames_.hear(mic, buffer.time()) && frames_.mic().activity > 0) {
      report = examine(buffer, question);
    }
  }
  return report;
}

DelayEstimator::Report DelayEstimator::examine(const RenderBuffer& buffer,
                                               const Question& question) noexcept {
  const std::int64_t now = frames_.mic().number;
  const std::int64_t first = recent_.lag_of(question.window_from);
  // Each far-end frame is transformed as it enters the window, which spreads the cost.
  loudest_far_ *= 1 - static_cast<float>(report_s() / kLoudestFarS);
  notice_level(frames_.far(buffer, std::min(now - first, buffer.end() / frames_.step())));

  Report report;
  const std::int64_t expected = recent_.lag_of(question.expected.value_or(question.window_from));
  const bool expecting = question.expected && expected >= first && expected < first + lags_;
  float news = 0;
  for (std::int64_t lag = first; lag < first + lags_; ++lag) {
    if (question.search || (expecting && lag == expected)) {
      news += add(recent_, buffer, lag);
    }
    if (question.survey && now % kSurveyEveryFrames == 0) {
      add(lasting_, buffer, lag);
    }
  }
  if (expecting && news > 0) {
    report.expected = recent_.peak(*question.expected, kSamePeakS * sample_rate_hz_, shape());
  }
  if (question.search && news > 0) {
    report.best = search(first);
  }
  if (expecting && question.survey && now % kLookEveryFrames == 0) {
    report.other = survey(*question.expected);
  }
  return report;
}

void DelayEstimator::notice_level(const WhiteFrames::Frame* far) noexcept {
  if (far != nullptr && far->power > kSuddenlyLouder * loudest_far_) {
    recent_.clear();
    lasting_.clear();
  }
  loudest_far_ = std::max(loudest_far_, far != nullptr ? far->power : 0);
}

float DelayEstimator::add(Correlator& correlator, const RenderBuffer& buffer,
                          std::int64_t lag) noexcept {
  const WhiteFrames::Frame* far = frames_.far(buffer, frames_.mic().number - lag);
  const float power = far != nullptr ? far->power : 0;
  const float weight = std::sqrt(power / (power + kQuietFar * loudest_far_ + kTinyPower));
  if (weight < kLeastFarWeight) {
    return 0;
  }
  correlator.add(lag, frames_.mic(), *far, weight);
  return weight;
}

// A lag's energy shows most echoes. A faint one shows only in the correlation itself, so the last
// best lag is looked at again, and each of the others in turn.
DelayEstimator::Peak DelayEstimator::search(std::int64_t first_lag) noexcept {
  std::array<std::int64_t, kCandidates + 2> lags{recent_.lag_of(last_best_),
                                                 first_lag + frames_.mic().number % lags_};
  const auto end = lags.begin() + 2 + std::ssize(recent_.likeliest(std::span(lags).subspan(2)));
  const auto step = static_cast<double>(frames_.step());
  Peak best;
  for (auto lag = lags.begin(); lag != end; ++lag) {
    if (std::find(lags.begin(), lag, *lag) == lag && *lag >= first_lag &&
        *lag < first_lag + lags_) {
      const Peak peak = recent_.peak(static_cast<double>(*lag) * step, kLagOverlap * step, shape());
      const Peak worse = peak.score > best.score ? std::exchange(best, peak) : peak;
      if (std::abs(worse.offset - best.offset) > 2 * kSamePeakS * sample_rate_hz_) {
        best.rival = std::max(best.rival, worse.score);
      }
    }
  }
  last_best_ = best.offset;
  return best;
}

DelayEstimator::Peak DelayEstimator::survey(double expected) noexcept {
  const float own = lasting_.peak(expected, kSamePeakS * sample_rate_hz_, nullptr).score;
  const auto step = static_cast<double>(frames_.step());
  std::array<std::int64_t, 2 * kCandidates> lags{};
  Peak other;
  for (const std::int64_t lag : lasting_.likeliest(lags)) {
    const Peak peak = lasting_.peak(static_cast<double>(lag) * step, kLagOverlap * step, nullptr);
    const double after_s = (peak.offset - expected) / sample_rate_hz_;
    const bool stronger = after_s > kSamePeakS && peak.score > kStrongerRatio * own;
    if (after_s < -kOtherBeforeS || after_s > kOneEchoS || stronger) {
      other = std::max(other, peak, kByScore);
    }
  }
  const bool reflection =
      other.offset > expected && other.offset - expected <= kOneEchoS * sample_rate_hz_;
  const bool heard = other.score > kLastingScore && other.evidence > kLastingFrames &&
                     (reflection || own > kLastingScore);
  return heard && other.score > kLeastOtherShare * own ? other : Peak{};
}

void DelayEstimator::accept(double offset) noexcept {
  if (recent_.evidence(recent_.lag_of(offset)) > 0) {
    shapes_ = std::min(shapes_ + 1, kShapesAveraged);
    recent_.learn_shape(offset, 1 / static_cast<float>(shapes_), shape_);
  }
  recent_.clear();
}

void DelayEstimator::rewind() noexcept {
  frames_.reset();
  recent_.clear();
  lasting_.clear();
  loudest_far_ = 0;
  last_best_ = 0;
}

}  // namespace unecho
