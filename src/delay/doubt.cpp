#include "delay/doubt.hpp"

#include <algorithm>
#include <cmath>

#include "delay/delay_estimator.hpp"

namespace unecho {
namespace {

// Scores. The more places there are to look at, the higher chance can reach.
constexpr float kFaintScore = 5;         // of the expected arrival, which then has not left
constexpr float kHeardScore = 6;         // at the expected offset,
constexpr float kStepScore = 8;          // and within a millisecond of it
constexpr float kJumpScore = 7;          // near it, once the expected echo has failed to appear,
constexpr float kSlipScore = 9;          // and before that
constexpr float kFoundScore = 7.5F;      // anywhere, if the excess over this in a row of reports
constexpr float kFoundBelief = 5;        // adds up to this,
constexpr float kMostBeliefStep = 3.5F;  // which no single report may do
constexpr int kFadingReports = 30;       // for which a chance match can stay the best

// A held pitch matches at every period, so a peak must also stand out.
constexpr float kClearRatio = 1.3F;   // over its rival,
constexpr float kClearFrames = 0.5F;  // and this much more in a single frame, as a pitch pulse is,
constexpr float kUnclearBelief = 0.2F;  // or it counts this much: two real arrivals are rivals too
constexpr float kTakeOverRatio = 1.5F;  // over the expected arrival,
constexpr float kLeastLead = 4;         // by this much,
constexpr float kSlipRatio = 2.5F;      // and more while the estimate still seems to fit
constexpr float kDueEvidence = 0.6F;    // of another peak's: with less, the echo was not yet due

// A slip of the same size as the last can be in two places only, so it needs less.
constexpr float kFamiliarScore = 3.5F;
constexpr float kFamiliarLead = 1;      // over the expected arrival
constexpr float kFamiliarShare = 0.7F;  // of the best peak's score

constexpr double kLeastStepS = DelayEstimator::kLeastStepS;
constexpr float kChanceScore = 4;  // the best that unrelated signals usually give
constexpr float kSameScore = 0.01F;
constexpr float kFlukeFrames = 3;
constexpr double kSlipS = 0.045;  // two lost packets: a vowel still fits the estimate

constexpr double kVisibleEcho = 1;      // in hops
constexpr double kLeastEchoGain = 0.6;  // a right estimate gives 1, and a misplaced one about 0
constexpr double kSyllableS = 0.3;
constexpr double kMostHoldS = 0.25;

bool stands_out(const Peak& peak, float other_rival = 0) {
  return peak.score * peak.evidence >
         (kClearRatio * peak.evidence + kClearFrames) * std::max(peak.rival, other_rival);
}

}  // namespace

void Doubt::take(const Feedback& feedback, double hop_s) noexcept {
  // Every hop counts alike, so that a loud voice does not decide.
  const double weight = 1 / (feedback.mic + feedback.echo + kTinyPower);
  const double keep = 1 - std::min(1.0, hop_s / kSyllableS);
  s_.echo = keep * s_.echo + weight * feedback.echo;
  s_.mic_by_echo = keep * s_.mic_by_echo + weight * feedback.mic_by_echo;
  s_.hushed = feedback.hushed;
  s_.elapsed_s += hop_s;
  s_.refuted_s += refuted() ? hop_s : 0;
  s_.unanswered_s += feedback.far_audible ? hop_s : 0;
}

void Doubt::take(const Peak& best) noexcept {
  s_.again = apart_s(best.offset, s_.best.offset) < DelayEstimator::kSamePeakS;
  s_.rose = s_.again && best.score > s_.best.score;
  s_.stale = std::abs(best.score - s_.best.score) < kSameScore;
  // A click or a vowel matches another only once, and its score then wavers as it fades. So a new
  // peak must reach new heights. A faint echo's score wavers too, but stays.
  const float to_beat = s_.again ? s_.top : 0;
  s_.reports = s_.again ? std::min(s_.reports + 1, kFadingReports) : 0;
  s_.top = s_.reports < kFadingReports ? std::max(to_beat, best.score) : best.score;
  const float weight = best.score <= to_beat ? 0 : stands_out(best) ? 1 : kUnclearBelief;
  const float step = std::min(best.score - kFoundScore, kMostBeliefStep);
  s_.belief = step > 0 ? (s_.again ? s_.belief : 0) + weight * step : 0;
  s_.best = best;
}

double Doubt::apart_s(double a, double b) const noexcept {
  return std::abs(a - b) / sample_rate_hz_;
}

bool Doubt::overdue() const noexcept { return s_.unanswered_s > kSyllableS; }

bool Doubt::refuted() const noexcept {
  return s_.echo > kVisibleEcho && s_.mic_by_echo < kLeastEchoGain * s_.echo;
}

bool Doubt::just_refuted() const noexcept { return refuted() && s_.refuted_s < kMostHoldS; }

bool Doubt::borne_out() const noexcept { return s_.echo > kVisibleEcho && !refuted(); }

float Doubt::first_score() const noexcept {
  const bool fluke = s_.best.evidence < kFlukeFrames && !s_.rose;
  return fluke ? std::min(s_.best.score, kFaintScore) : s_.best.score;
}

float Doubt::fresh_score() const noexcept {
  return s_.stale ? std::min(s_.best.score, kChanceScore) : s_.best.score;
}

bool Doubt::found() const noexcept { return s_.belief > kFoundBelief || s_.best.broad; }

bool Doubt::jumped(double offset, const Peak& expected, double last_jump) const noexcept {
  const Peak& best = s_.best;
  const double distance_s = apart_s(best.offset, offset);
  if (distance_s <= DelayEstimator::kSamePeakS || best.score <= kTakeOverRatio * expected.score ||
      best.score < expected.score + kLeastLead) {
    return false;
  }
  // Lost packets and dropped buffers come in one size.
  const bool familiar = apart_s(std::abs(best.offset - offset), last_jump) < kLeastStepS;
  const bool likely =
      best.score > kJumpScore && (familiar || (stands_out(best) && distance_s < Reach::kEarlierS));
  const bool gone = overdue() && !(borne_out() && expected.score > kFaintScore);
  const bool due = expected.evidence >= kDueEvidence * best.evidence;
  // The last word's reverberation can match the next word's pitch.
  const bool early =
      best.offset < offset && !borne_out() && !due && !s_.hushed && (s_.rose || !s_.again);
  // After a small slip, the lowest harmonics still fit the estimate. An echo further off may be a
  // second loudspeaker's, unless the expected one has failed to appear.
  const bool slipped = due && (familiar || (s_.again && best.score > kSlipScore)) &&
                       best.score > kSlipRatio * expected.score;
  const bool left =
      distance_s < kSlipS ? refuted() || slipped : refuted() && expected.score < kFaintScore;
  return (likely || found()) && (gone || early || left);
}

double Doubt::likely_slip(double last_jump) const noexcept {
  // While the estimate fits, a held pitch would seem to slip by a period.
  return refuted() && apart_s(last_jump, 0) < kSlipS ? last_jump : 0;
}

bool Doubt::slipped_again(const Peak& slipped, const Peak& expected) const noexcept {
  return slipped.score >
         std::max({kFamiliarScore, expected.score + kFamiliarLead, kFamiliarShare * s_.best.score});
}

bool Doubt::heard(double offset, const Peak& expected) const noexcept {
  const bool there = apart_s(expected.offset, offset) <= kLeastStepS
                         ? expected.score > kHeardScore
                         : expected.score > kStepScore && stands_out(expected, s_.best.rival);
  return there && (kTakeOverRatio * expected.score > s_.best.score ||
                   (apart_s(s_.best.offset, offset) > kSlipS && borne_out()));
}

}  // namespace unecho
