#include "delay/delay_controller.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

// Where the echo can be.
constexpr double kSearchS = 1.12;       // a second of delay, and some room
constexpr double kEarlierS = 0.28;      // than expected: a delay that shrinks, or lost packets
constexpr double kOfflineEarlierS = 1;  // a gap in the microphone's track
constexpr double kLongestDelayS = 2;    // that drift may lead to
constexpr double kOfflineRangeS = 11;   // ten seconds between the tracks, and a second of delay
constexpr double kComfortableDelayS = 0.064;
constexpr double kShortDelayS = 0.08;  // below this, a track is read ahead
constexpr double kNotableShrinkS = 0.004;
constexpr double kSecondWithinS = 0.52;

// Where the taps go.
constexpr double kMarginS = 0.02;     // frames smear an arrival over the taps before it
constexpr double kMostLeadS = 0.056;  // the strongest arrival must lie in the dense taps

// Scores. The more places there are to look at, the higher chance can reach.
constexpr float kFaintScore = 5;         // of the expected arrival, which then has not left
constexpr float kFamiliarScore = 5.5F;   // at the distance of the last jump
constexpr float kHeardScore = 6;         // at the expected offset,
constexpr float kStepScore = 8;          // and within a millisecond of it
constexpr float kJumpScore = 7;          // near it, once the expected echo has failed to appear,
constexpr float kSlipScore = 9;          // and before that
constexpr float kFoundScore = 8;         // anywhere, if the excess over this in a row of reports
constexpr float kFoundBelief = 6;        // adds up to this,
constexpr float kMostBeliefStep = 3.5F;  // which no single report may do

constexpr float kBroad = 2.6F;  // the breadth of an echo without a peak

// A held pitch matches at every period, so a peak must also stand out.
constexpr float kClearRatio = 1.35F;    // over its rival,
constexpr float kUnclearBelief = 0.2F;  // or it counts this much: two real arrivals are rivals too
constexpr float kTakeOverRatio = 1.5F;  // over the expected arrival,
constexpr float kLeastLead = 4;         // by this much,
constexpr float kSlipRatio = 2.5F;      // and more while the estimate still seems to fit
constexpr float kDueEvidence = 0.6F;    // of an earlier peak's: with less, the echo was not yet due

// Distances from the expected offset.
constexpr double kLeastStepS = 0.00012;  // the phase of the error measures smaller ones better
constexpr double kSameOffsetS = 0.001;
constexpr double kSlipS = 0.045;  // two lost packets: a vowel still fits the estimate
constexpr double kKnownWithinS = 0.064;

// The estimate is refuted if it was large enough to be seen, and the microphone held too little of
// it.
constexpr double kVisibleEcho = 0.6;    // in hops
constexpr double kLeastEchoGain = 0.6;  // a right estimate gives 1, and a misplaced one about 0
constexpr double kDoubtS = 0.3;         // about a syllable
constexpr double kMostHoldS = 0.25;     // by then the echo path has changed, not its delay

// Times of far-end sound without the expected echo.
constexpr double kLostS = 0.3;
constexpr double kUnrecognisedS = 1.5;
constexpr double kPauseS = 0.2;  // of any kind, after which the delay is uncertain
constexpr double kHintS = 1;
constexpr double kLiveVotesS = 0.75;
constexpr double kOfflineVotesS = 1.5;

// A second arrival is sought while the filters fall short, and kept while it explains echo.
constexpr double kSurveyAfterS = 0.5;
constexpr double kSecondShareS = 2;
constexpr double kSecondTrialS = 4;
constexpr double kLeastSecondShare = 0.01;
constexpr double kSurveyRestS = 20;

double known_delay_s(const Settings& settings) {
  return static_cast<double>(settings.delay_samples.value_or(0)) / settings.sample_rate_hz;
}

double taps_s(const Settings& settings) {
  return static_cast<double>((settings.taps - 1) * settings.hop_samples) / settings.sample_rate_hz;
}

double longest_delay_s(const Settings& settings, bool offline) {
  return std::max(offline ? kOfflineRangeS : kLongestDelayS, known_delay_s(settings) + 1);
}

}  // namespace

double DelayController::history_s(const Settings& settings, bool offline) noexcept {
  return longest_delay_s(settings, offline) + taps_s(settings) +
         static_cast<double>(settings.frame_samples) / settings.sample_rate_hz;
}

double DelayController::ahead_s(const Settings& settings, bool offline) noexcept {
  return offline ? kOfflineRangeS : settings.queue_s;
}

DelayController::DelayController(const Settings& settings, RenderBuffer& buffer, bool offline)
    : settings_(settings),
      buffer_(buffer),
      hop_(settings.hop_samples),
      margin_(samples_in(std::min(kMarginS, taps_s(settings) / 4))),
      most_lead_(samples_in(std::min(kMostLeadS, taps_s(settings) / 2))),
      longest_delay_(samples_in(longest_delay_s(settings, offline))),
      reach_s_(offline ? kOfflineEarlierS : kEarlierS),
      estimator_(settings.sample_rate_hz, kSearchS + reach_s_),
      coarse_(settings.sample_rate_hz, longest_delay_s(settings, offline),
              ahead_s(settings, offline) + RenderBuffer::kSlackS,
              offline ? kOfflineVotesS : kLiveVotesS),
      drift_(settings.grid()) {
  reset();
}

double DelayController::samples_in(double seconds) const noexcept {
  return seconds * settings_.sample_rate_hz;
}

double DelayController::head_offset() const noexcept {
  return static_cast<double>(buffer_.time() - buffer_.head());
}

bool DelayController::follows() const noexcept {
  return !settings_.delay_samples && !settings_.paper;
}

bool DelayController::lost() const noexcept {
  const bool anywhere = s_.feed == Feed::kQueued || (s_.feed == Feed::kOffline && follows());
  return anywhere && s_.doubt.unanswered_s > kLostS;
}

bool DelayController::refuted() const noexcept {
  const Doubt& doubt = s_.doubt;
  return doubt.echo > kVisibleEcho && doubt.mic_by_echo < kLeastEchoGain * doubt.echo;
}

bool DelayController::borne_out() const noexcept {
  return s_.doubt.echo > kVisibleEcho && !refuted();
}

void DelayController::open(std::int64_t frames, Feed feed) noexcept {
  s_.feed = feed;
  const double ahead =
      lost() ? ahead_s(settings_, feed == Feed::kOffline) + RenderBuffer::kSlackS : reach_s_;
  buffer_.open(frames, feed == Feed::kPaired ? 0 : std::llround(samples_in(ahead)),
               s_.located ? std::llround(delay()) : 0);
}

void DelayController::align(std::span<const float> mic, const Feedback& feedback) noexcept {
  buffer_.advance(settings_.hop_samples);
  alignment_.events = {.moved = std::exchange(s_.displaced, false),
                       .jumped = std::exchange(s_.jumped, false)};
  take_feedback(feedback);
  if (!settings_.paper || s_.feed == Feed::kQueued) {
    search_coarsely(mic);
    const bool survey = follows() && s_.located && !s_.second && s_.unconverged_s > kSurveyAfterS &&
                        s_.survey_rest_s <= 0;
    const DelayEstimator::Question question{window_from(),
                                            s_.located ? std::optional(s_.offset) : std::nullopt,
                                            !s_.located || !feedback.converged, survey};
    if (const auto report = estimator_.observe(buffer_, mic, question)) {
      judge(*report, feedback.converged);
    }
  }
  keep_within_reach();
  publish();
}

void DelayController::take_feedback(const Feedback& feedback) noexcept {
  const double hop_s = hop_ / settings_.sample_rate_hz;
  Doubt& doubt = s_.doubt;
  // Every hop counts alike, so that a loud voice does not decide.
  const double weight = 1 / (feedback.mic + feedback.echo + kTinyPower);
  const double keep = 1 - std::min(1.0, hop_s / kDoubtS);
  doubt.echo = keep * doubt.echo + weight * feedback.echo;
  doubt.mic_by_echo = keep * doubt.mic_by_echo + weight * feedback.mic_by_echo;
  doubt.elapsed_s += hop_s;
  doubt.hint_age_s += hop_s;
  doubt.held_s += refuted() ? hop_s : 0;
  if (feedback.far_audible) {
    doubt.unanswered_s += hop_s;
    // One of two loudspeakers is alone now and then, so a moment of convergence proves nothing.
    const double gained_s = feedback.converged ? -hop_s : hop_s;
    s_.unconverged_s = std::clamp(s_.unconverged_s + gained_s, 0.0, 2 * kSurveyAfterS);
    if (s_.unconverged_s == 0) {
      estimator_.forget_arrivals();  // drift would move the echo away from an old survey
    }
    s_.survey_rest_s -= hop_s;
    weigh_second(feedback, hop_s);
  }

  if (!alignment_.hold) {
    drift_.measure(feedback.timing);
  }
  const double drifted = drift_.advance();
  // Clocks drift apart only while the loudspeaker works through a stream.
  const double position = static_cast<double>(buffer_.time()) - s_.offset;
  const bool playing = position > static_cast<double>(buffer_.onset()) &&
                       position < static_cast<double>(buffer_.sound_end()) + most_lead_;
  s_.offset += playing ? drifted : 0;
}

void DelayController::weigh_second(const Feedback& feedback, double hop_s) noexcept {
  if (!s_.second) {
    return;
  }
  Second& second = *s_.second;
  second.echo += hop_s / kSecondShareS * (feedback.second_echo - second.echo);
  second.both += hop_s / kSecondShareS * (feedback.echo - second.both);
  second.age_s += hop_s;
  if (second.age_s > kSecondTrialS && second.echo < kLeastSecondShare * second.both) {
    s_.second.reset();
    s_.survey_rest_s = kSurveyRestS;
  }
}

void DelayController::search_coarsely(std::span<const float> mic) noexcept {
  if (!lost()) {
    coarse_.stop();
  } else if (const auto offset = coarse_.observe(buffer_, mic)) {
    s_.doubt.hint = offset;
    s_.doubt.hint_age_s = 0;
  }
  if (s_.doubt.hint_age_s > kHintS) {
    s_.doubt.hint.reset();
  }
}

double DelayController::window_from() const noexcept {
  const double span = samples_in(kSearchS + reach_s_);
  const double earliest = s_.offset - samples_in(reach_s_);
  // The window covers the delays that a device can have, unless the echo was last heard elsewhere.
  const double from =
      std::clamp(head_offset(), earliest - span + 2 * samples_in(reach_s_), earliest);
  const double hint = s_.doubt.hint.value_or(s_.offset);
  const double edge = samples_in(kKnownWithinS);
  // On a coarse grid, so that a hint that wavers leaves the window where it is.
  return hint > from + edge && hint < from + span - edge
             ? from
             : std::round(4 * hint / span) * span / 4 - span / 2;
}

void DelayController::judge(const DelayEstimator::Report& report, bool converged) noexcept {
  const auto [expected, best, other] = report;
  alignment_.score = std::max(expected.score, best.score);
  const bool near_known = !follows() && s_.located && best.score > kJumpScore &&
                          std::abs(best.offset - s_.offset) < samples_in(kKnownWithinS);
  const bool diffuse = expected.breadth > kBroad && s_.doubt.unanswered_s > kUnrecognisedS;
  if (near_known) {
    confirm(best.offset);
  } else if (s_.located && converged) {
    confirm(s_.offset);
  } else if (!foreseen() && takes_over(best, expected)) {
    if (s_.located) {
      alignment_.events.jumped = true;
      s_.last_jump = std::abs(best.offset - s_.offset);
      estimator_.forget_arrivals();
      step_to(best.offset);
    } else {
      // Without a direct sound, the strongest arrival may be a late one.
      place_taps(best.offset, best.score > kFoundScore ? margin_ : 2 * margin_);
    }
    confirm(s_.offset);
  } else if (const bool peaked = is_heard(expected, best); peaked || diffuse) {
    if (peaked && follows() && std::abs(expected.offset - s_.offset) > samples_in(kLeastStepS)) {
      step_to(expected.offset);
    }
    confirm(peaked ? expected.offset : s_.offset);
  } else if (is_second(best) && best.score > kJumpScore && !refuted()) {
    estimator_.dismiss();
    s_.doubt = {};
  } else if (s_.doubt.unanswered_s > kUnrecognisedS && !foreseen()) {
    estimator_.forget_shape();
  }
  if (other.score > 0 && !alignment_.events.moved) {
    add_arrival(other.offset);
  }
}

bool DelayController::takes_over(const Peak& peak, const Peak& expected) noexcept {
  Doubt& doubt = s_.doubt;
  const bool again = std::abs(peak.offset - doubt.candidate.offset) < samples_in(kSameOffsetS);
  const bool clear = peak.score > kClearRatio * peak.rival;
  const float step = std::min(peak.score - kFoundScore, kMostBeliefStep);
  doubt.belief = step > 0 ? (again ? doubt.belief : 0) + (clear ? 1 : kUnclearBelief) * step : 0;
  doubt.candidate = peak;
  const bool found = doubt.belief > kFoundBelief || peak.breadth > kBroad;
  if (!follows()) {
    return found && lost();
  }
  if (!s_.located) {
    return found;
  }
  const double later = peak.offset - s_.offset;
  const double distance = std::abs(later);
  const bool overdue =
      doubt.unanswered_s > kLostS && !(borne_out() && expected.score > kFaintScore);
  if (distance <= samples_in(kSameOffsetS) || peak.score <= kTakeOverRatio * expected.score ||
      peak.score < expected.score + kLeastLead || (is_second(peak) && !(overdue && refuted()))) {
    return false;
  }
  // Lost packets and dropped buffers come in one size.
  const bool familiar = std::abs(distance - s_.last_jump) < samples_in(kLeastStepS);
  const bool likely = familiar
                          ? peak.score > kFamiliarScore
                          : clear && distance < samples_in(kEarlierS) && peak.score > kJumpScore;
  const bool not_due =
      later < 0 && !borne_out() && expected.evidence < kDueEvidence * peak.evidence;
  // After a small slip, the lowest harmonics still fit the estimate.
  if (distance < samples_in(kSlipS)) {
    const bool slipped = (familiar || (again && peak.score > kSlipScore)) &&
                         peak.score > kSlipRatio * expected.score;
    return (likely || found) && (refuted() || overdue || not_due || slipped);
  }
  // An echo elsewhere may be a second loudspeaker's, unless the expected one has failed to appear.
  return (likely || found) && (overdue || not_due || (refuted() && expected.score < kFaintScore));
}

bool DelayController::is_second(const Peak& peak) const noexcept {
  return s_.second &&
         std::abs(peak.offset - s_.offset - s_.second->after) < samples_in(kSameOffsetS);
}

bool DelayController::is_heard(const Peak& expected, const Peak& best) const noexcept {
  const bool in_place = std::abs(expected.offset - s_.offset) <= samples_in(kLeastStepS);
  const bool apart = std::abs(best.offset - s_.offset) > samples_in(kSlipS);
  const bool stands_out = expected.score > std::max(kStepScore, kClearRatio * expected.rival);
  return (in_place ? expected.score > kHeardScore : stands_out) &&
         (kTakeOverRatio * expected.score > best.score || (apart && borne_out()));
}

void DelayController::confirm(double offset) noexcept {
  estimator_.accept(offset);
  // Across a gap in the far track, the filters have had nothing true to learn from.
  alignment_.events.jumped =
      alignment_.events.jumped || (foreseen() && s_.doubt.unanswered_s > kLostS);
  s_.doubt = {};
  alignment_.events.heard = true;
  if (!s_.first_offset) {
    s_.first_offset = s_.offset;
    s_.first_time = buffer_.time();
  }
  if (std::exchange(s_.usual_since, buffer_.onset()) != buffer_.onset() && follows()) {
    if (delay() > -hop_ && delay() < samples_in(kSearchS)) {
      s_.usual_delay = std::max(0.0, delay());
    }
  }
}

/// The taps move by whole hops, so that what they have learnt moves with them.
void DelayController::place_taps(double offset, double margin) noexcept {
  const double first_tap = s_.offset - s_.lead;
  double hops = std::round((offset - margin - first_tap) / hop_);
  if (offset > head_offset() - hop_) {
    hops = std::max(hops, std::ceil((head_offset() - 0.5 - first_tap) / hop_));
  }
  s_.offset = offset;
  s_.lead = offset - first_tap - hops * hop_;
  s_.located = true;
  alignment_.events.shifted_taps = static_cast<int>(hops);
  alignment_.events.moved = hops != 0;
}

void DelayController::step_to(double offset) noexcept {
  drift_.stepped(offset - s_.offset);
  s_.offset = offset;
  alignment_.events.moved = true;
  if (settings_.paper) {
    s_.lead = margin_;
  }
}

void DelayController::add_arrival(double offset) noexcept {
  const double later = offset - s_.offset;
  if (later < 0 && margin_ / 2 - later <= most_lead_) {
    if (const double hops = std::ceil((margin_ / 4 - later - s_.lead) / hop_); hops > 0) {
      s_.lead += hops * hop_;
      alignment_.events.shifted_taps = -static_cast<int>(hops);
      alignment_.events.moved = true;
    }
  } else if (later > 0 && later <= samples_in(DelayEstimator::kOneEchoS)) {
    // The weaker of two arrivals was heard first. The taps stay, if they hold both.
    if (s_.lead + later <= most_lead_) {
      s_.lead += later;
      s_.first_offset = s_.first_offset.value_or(s_.offset) + later;
      s_.offset = offset;
      estimator_.forget_shape();
    }
  } else if (std::abs(later) < samples_in(kSecondWithinS)) {
    s_.second = Second{.after = later};
    alignment_.events.second_found = true;
  }
}

std::int64_t DelayController::wanted_frames() const noexcept {
  const double usual =
      s_.feed == Feed::kTrack ? std::min(s_.usual_delay, samples_in(kShortDelayS)) : s_.usual_delay;
  const double shrunk = usual - delay();
  const bool movable = s_.located && s_.feed != Feed::kPaired;
  return movable && shrunk > samples_in(kNotableShrinkS) ? std::llround(shrunk) : 0;
}

/// Drift and losses move the echo against the head. Where the head is free, it follows.
void DelayController::keep_within_reach() noexcept {
  if (s_.feed == Feed::kPaired) {
    s_.offset = std::clamp(s_.offset, head_offset() - hop_, head_offset() + longest_delay_);
    return;
  }
  const double longest = s_.feed == Feed::kOffline && follows()
                             ? s_.usual_delay + samples_in(kShortDelayS)
                             : longest_delay_;
  if (delay() > longest) {
    buffer_.shift_head(std::llround(std::max(longest - samples_in(kShortDelayS), 0.0) - delay()));
  }
  buffer_.shift_head(std::clamp<std::int64_t>(buffer_.backlog(), 0, wanted_frames()));
}

void DelayController::publish() noexcept {
  alignment_.offset = s_.offset - s_.lead;
  alignment_.second_offset =
      s_.second ? std::optional(alignment_.offset + s_.second->after) : std::nullopt;
  alignment_.direct_tap =
      s_.located
          ? std::optional(static_cast<std::size_t>(std::lround(std::max(0.0, s_.lead) / hop_)))
          : std::nullopt;
  alignment_.stretch = -1e-6 * drift_.drift_ppm();
  alignment_.unanswered_s = s_.doubt.unanswered_s;
  alignment_.uncertain = !s_.located || s_.doubt.elapsed_s > kPauseS || refuted();
  alignment_.hold =
      follows() && s_.located && refuted() && (s_.doubt.held_s < kMostHoldS || foreseen());
}

void DelayController::lose(std::int64_t frames) noexcept {
  if (s_.feed == Feed::kQueued) {
    buffer_.shift_head(frames);
    s_.offset -= static_cast<double>(frames);
    s_.displaced = true;
    estimator_.dismiss();
    estimator_.forget_arrivals();
    coarse_.stop();
  }
}

void DelayController::foresee(double offset, std::int64_t found) noexcept {
  if (s_.located) {
    step_to(offset - alignment_.stretch * static_cast<double>(found - buffer_.time()));
    s_.displaced = s_.jumped = true;
    s_.foreseen_until = found;
    s_.doubt = {};
    estimator_.dismiss();
    estimator_.forget_arrivals();
    keep_within_reach();
  }
}

std::optional<double> DelayController::delay_samples() const noexcept {
  return s_.located ? std::optional(std::max(0.0, delay())) : std::nullopt;
}

void DelayController::rewind() noexcept {
  const double drifted = -1e-6 * drift_.drift_ppm() * static_cast<double>(s_.first_time);
  s_.offset = s_.first_offset.value_or(s_.offset) - drifted;
  s_.first_offset.reset();
  s_.first_time = s_.foreseen_until = 0;
  s_.usual_since = -RenderBuffer::kNever;
  s_.doubt = {};
  s_.displaced = true;
  estimator_.rewind();
  coarse_.stop();
}

void DelayController::reset() noexcept {
  s_ = {};
  s_.usual_delay = samples_in(kComfortableDelayS);
  estimator_.rewind();
  estimator_.forget_shape();
  coarse_.stop();
  drift_.reset();
  alignment_ = {};
  if (settings_.delay_samples || settings_.paper) {
    s_.offset = s_.usual_delay = settings_.delay_samples.value_or(0);
    s_.lead = settings_.paper ? 0 : std::min(margin_, s_.offset);
    s_.located = true;
  }
  publish();
}

}  // namespace unecho
