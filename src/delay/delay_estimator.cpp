#include "delay/delay_estimator.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

constexpr double kRecentEvidenceS = 0.6;  // of far-end sound: enough for a faint echo under a voice
constexpr double kLastingEvidenceS = 0.75;
constexpr double kLagOverlap = 0.6;  // of a step to each side, so that no peak is cut at an edge
constexpr std::int64_t kNearbyLags = 3;
constexpr std::size_t kCandidates = 3;
constexpr std::size_t kSurveyCandidates = 6;
constexpr int kShapesAveraged = 30;       // about half a second of echo, so that a move is followed
constexpr float kRecognisedShare = 0.5F;  // of a single arrival's score
constexpr double kHintS = 1;
constexpr double kHintEdgeS = 0.064;

// A mislabelled rate moves the echo faster than a faint one gathers evidence.
constexpr std::array kTrialStretches{2273e-6, -2273e-6, 1100e-6, -1100e-6};
constexpr double kTrialS = 0.7;

// Hiss before the first word must not count as evidence.
constexpr float kQuietFar = 3e-4F;  // of the loudest frame
constexpr float kLeastFarWeight = 0.2F;
constexpr float kSuddenlyLouder = 100;
constexpr double kLoudestFarS = 10;

constexpr std::int64_t kLookEveryFrames = 8;
constexpr float kLastingScore = 9;
constexpr float kLastingFrames = 6;  // more than one vowel
// Of the expected arrival's score: pitch and ringing give less. So may an echo effect in music, and
// a real arrival that is as weak and as early is held well enough by the first one's tail.
constexpr float kLeastOtherShare = 0.45F;
constexpr float kLeastShareInTail = 0.65F;
constexpr double kEarlyTailS = 0.15;
constexpr double kOtherBeforeS = 0.008;  // nearer arrivals are part of the expected one
constexpr float kStrongerRatio = 1.25F;  // unless they are this much stronger

Peak better(const Peak& a, const Peak& b) { return b.score > a.score ? b : a; }

/// Which drift to try, or zero. The rounds come ever more seldom, since there may be no echo.
double trial_stretch(double unanswered_s) {
  const auto trial = static_cast<std::size_t>(unanswered_s / kTrialS) + kTrialStretches.size() - 1;
  return std::has_single_bit(trial / kTrialStretches.size())
             ? kTrialStretches[trial % kTrialStretches.size()]
             : 0;
}

}  // namespace

DelayEstimator::DelayEstimator(int sample_rate_hz, const Reach& reach)
    : reach_(reach),
      frames_(sample_rate_hz, Reach::kDeviceS + reach.earlier_s),
      coarse_(frames_.grid(), reach.behind_s, reach.ahead_s + RenderBuffer::kSlackS, reach.votes_s),
      recent_(frames_, kRecentEvidenceS / frames_.grid().hop_s),
      lasting_(frames_, kLastingEvidenceS / frames_.grid().hop_s),
      shape_(frames_.bins()) {}

double DelayEstimator::samples_in(double seconds) const noexcept {
  return seconds * frames_.grid().sample_rate_hz;
}

std::optional<DelayEstimator::Report> DelayEstimator::observe(const RenderBuffer& buffer,
                                                              std::span<const float> mic,
                                                              const Question& question) noexcept {
  frames_.revise(buffer.revised_from());
  if (question.scope == Scope::kBuffer) {
    coarse_.read_on(buffer, frames_, mic.size());
  } else {
    coarse_.stop();
  }
  std::optional<Report> report;
  while (!mic.empty()) {
    if (!frames_.hear(mic, buffer.time())) {
      continue;
    }
    hint_left_s_ -= frames_.grid().hop_s;
    if (const auto hint =
            question.scope == Scope::kBuffer ? coarse_.observe(buffer, frames_) : std::nullopt) {
      hint_ = *hint;
      hint_left_s_ = kHintS;
    }
    report = examine(buffer, question);
  }
  return report;
}

DelayEstimator::Lags DelayEstimator::window(const RenderBuffer& buffer,
                                            double expected) const noexcept {
  const double earlier = samples_in(reach_.earlier_s);
  const double span = samples_in(Reach::kDeviceS) + earlier;
  // The window covers the delays that a device can have, unless the echo was last heard elsewhere.
  double from = std::clamp(static_cast<double>(buffer.time() - buffer.head()),
                           expected + earlier - span, expected - earlier);
  if (hint_left_s_ > 0 && std::abs(hint_ - from - span / 2) > span / 2 - samples_in(kHintEdgeS)) {
    // On a coarse grid, so that a hint that wavers leaves the window where it is.
    from = std::round(4 * hint_ / span) * span / 4 - span / 2;
  }
  const std::int64_t first = recent_.lag_of(from);
  return {first, first + static_cast<std::int64_t>(frames_.far_frames()) - 1};
}

DelayEstimator::Report DelayEstimator::examine(const RenderBuffer& buffer,
                                               const Question& question) noexcept {
  const std::int64_t now = frames_.now();
  const Lags all = window(buffer, question.offset);
  // Each far-end frame is transformed as it enters the window, which spreads the cost.
  loudest_far_ *= 1 - static_cast<float>(frames_.grid().hop_s / kLoudestFarS);
  notice_level(frames_.far(buffer, std::min(now - all.first, buffer.end() / frames_.step())));

  const std::int64_t lag = recent_.lag_of(question.offset);
  const bool expecting = question.located && lag >= all.first && lag <= all.last;
  const std::int64_t nearby = question.scope == Scope::kExpected ? 0 : kNearbyLags;
  const Lags lags = question.scope >= Scope::kWindow ? all : Lags{lag - nearby, lag + nearby};
  Report report;
  recent_.advance(question.stretch);
  if (add(recent_, buffer, lags)) {
    if (expecting) {
      report.expected = recent_.peak(question.offset, samples_in(kSamePeakS), shape());
    }
    if (expecting && question.slip > 0) {
      for (const double offset :
           {question.offset - question.slip, question.offset + question.slip}) {
        report.slipped =
            better(report.slipped, recent_.peak(offset, samples_in(kLeastStepS), shape()));
      }
    }
    if (question.scope != Scope::kExpected) {
      report.best = search(recent_, lags);
      if (question.located && shape() == nullptr && report.best.score > 0) {
        report.best.offset = recognised_offset(report.best);
      }
    }
  }

  const double trial = question.located ? 0 : trial_stretch(question.unanswered_s);
  lasting_.advance(question.located ? question.stretch : trial);
  if (trial != 0 && add(lasting_, buffer, all)) {
    report.best = better(report.best, search(lasting_, all));
  } else if (expecting && question.survey) {
    // Frames overlap by half, so each lag takes every second one.
    const std::int64_t within = recent_.lag_of(samples_in(Reach::kSecondWithinS)) + 1;
    add(lasting_, buffer,
        now % 2 == 0 ? Lags{std::max(all.first, lag - within), lag + kNearbyLags}
                     : Lags{lag + kNearbyLags + 1, std::min(all.last, lag + within)});
    report.other = now % kLookEveryFrames == 0 ? survey(question.offset) : Peak{};
  }
  last_best_ = report.best.score > 0 ? report.best.offset : last_best_;
  return report;
}

void DelayEstimator::notice_level(const WhiteFrames::Far* far) noexcept {
  const float power = far != nullptr ? far->level.power : 0;
  if (power > kSuddenlyLouder * loudest_far_) {
    recent_.clear();
    lasting_.clear();
  }
  loudest_far_ = std::max(loudest_far_, power);
}

bool DelayEstimator::add(Correlator& correlator, const RenderBuffer& buffer, Lags lags) noexcept {
  bool added = false;
  for (std::int64_t lag = lags.first; lag <= lags.last; ++lag) {
    if (const WhiteFrames::Far* far = frames_.far(buffer, frames_.now() - lag)) {
      const float power = far->level.power;
      const float weight = std::sqrt(power / (power + kQuietFar * loudest_far_ + kTinyPower));
      if (weight > kLeastFarWeight && frames_.mic().level.activity > 0) {
        correlator.add(lag, frames_.mic(), *far, weight);
        added = true;
      }
    }
  }
  return added;
}

// A faint echo shows only in the correlation itself, so the last best lag is looked at again, and
// each of the others in turn.
Peak DelayEstimator::search(Correlator& correlator, Lags lags) noexcept {
  std::array<std::int64_t, 2 + kCandidates> chosen{
      correlator.lag_of(last_best_), lags.first + frames_.now() % (lags.last - lags.first + 1)};
  const auto end =
      chosen.begin() + 2 + std::ssize(correlator.likeliest(std::span(chosen).subspan(2)));
  const auto step = static_cast<double>(frames_.step());
  Peak best;
  for (auto lag = chosen.begin(); lag != end; ++lag) {
    if (std::find(chosen.begin(), lag, *lag) == lag && *lag >= lags.first && *lag <= lags.last) {
      const Peak peak =
          correlator.peak(static_cast<double>(*lag) * step, kLagOverlap * step, shape());
      const Peak worse = peak.score > best.score ? std::exchange(best, peak) : peak;
      if (std::abs(worse.offset - best.offset) > 2 * samples_in(kSamePeakS)) {
        best.rival = std::max(best.rival, worse.score);
      }
    }
  }
  return best;
}

/// A single arrival can lie a sample or two from the point that the shape and the taps refer to.
double DelayEstimator::recognised_offset(const Peak& arrival) noexcept {
  const Peak known = recent_.peak(arrival.offset, samples_in(kSamePeakS), &shape_);
  return known.score > kRecognisedShare * arrival.score ? known.offset : arrival.offset;
}

Peak DelayEstimator::survey(double expected) noexcept {
  const float own = lasting_.peak(expected, samples_in(kSamePeakS), nullptr).score;
  const auto step = static_cast<double>(frames_.step());
  std::array<std::int64_t, kSurveyCandidates> lags{};
  Peak other;
  for (const std::int64_t lag : lasting_.likeliest(lags)) {
    const Peak peak = lasting_.peak(static_cast<double>(lag) * step, kLagOverlap * step, nullptr);
    const double after_s = (peak.offset - expected) / samples_in(1);
    const bool stronger = after_s > kSamePeakS && peak.score > kStrongerRatio * own;
    if (after_s < -kOtherBeforeS || after_s > kOneEchoS || stronger) {
      other = better(other, peak);
    }
  }
  const bool reflection =
      other.offset > expected && other.offset - expected <= samples_in(kOneEchoS);
  const bool heard = other.score > kLastingScore && other.evidence > kLastingFrames &&
                     (reflection || own > kLastingScore);
  const bool in_tail = other.offset > expected && other.offset - expected < samples_in(kEarlyTailS);
  const float least = in_tail ? kLeastShareInTail : kLeastOtherShare;
  return heard && other.score > least * own ? other : Peak{};
}

void DelayEstimator::accept(double offset) noexcept {
  if (recent_.evidence(recent_.lag_of(offset)) > 0) {
    shapes_ = std::min(shapes_ + 1, kShapesAveraged);
    recent_.learn_shape(offset, 1 / static_cast<float>(shapes_), shape_);
  }
  dismiss();
}

void DelayEstimator::dismiss() noexcept {
  recent_.clear();
  coarse_.stop();
  hint_left_s_ = 0;
}

void DelayEstimator::rewind() noexcept {
  dismiss();
  frames_.reset();
  lasting_.clear();
  loudest_far_ = 0;
  last_best_ = 0;
}

void DelayEstimator::reset() noexcept {
  rewind();
  forget_shape();
  clear(shape_);
}

}  // namespace unecho
