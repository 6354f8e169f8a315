#include "delay/delay_controller.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

// Where the head goes.
constexpr double kComfortableDelayS = 0.064;
constexpr double kShortDelayS = 0.08;  // below this, a track is read ahead
constexpr double kNotableShrinkS = 0.004;

// Where the taps go.
constexpr double kMarginS = 0.02;     // frames smear an arrival over the taps before it
constexpr double kMostLeadS = 0.056;  // the strongest arrival must lie in the dense taps

constexpr float kArrivalScore = 7;       // where an arrival is known to be
constexpr float kDirectSoundScore = 8;   // a first peak with less may be a late reflection
constexpr double kKnownWithinS = 0.064;  // of a delay that was given

constexpr double kNearbyS = 0.05;       // for so long after the echo was heard, it is sought nearby
constexpr double kPauseS = 0.2;         // of any kind, after which the delay is uncertain
constexpr double kUnrecognisedS = 1.5;  // of far-end sound without the expected echo

}  // namespace

DelayController::DelayController(const Settings& settings, RenderBuffer& buffer, bool offline)
    : settings_(settings),
      buffer_(buffer),
      hop_(settings.hop_samples),
      margin_(samples_in(std::min(kMarginS, taps_s(settings) / 4))),
      most_lead_(samples_in(std::min(kMostLeadS, taps_s(settings) / 2))),
      reach_(Reach::of(settings, offline)),
      estimator_(settings.sample_rate_hz, reach_),
      drift_(settings.grid()),
      doubt_(settings.sample_rate_hz) {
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
  return anywhere && doubt_.overdue();
}

DelayEstimator::Scope DelayController::scope(bool converged) const noexcept {
  using enum DelayEstimator::Scope;
  if (s_.located && converged) {
    return kExpected;
  }
  const bool fresh = doubt_.elapsed_s() < kNearbyS && !doubt_.refuted();
  if (s_.located && (fresh || (doubt_.borne_out() && !doubt_.overdue()))) {
    return kNearby;
  }
  return lost() ? kBuffer : kWindow;
}

bool DelayController::is_second(const Peak& peak) const noexcept {
  const auto after = s_.second.after();
  return after &&
         std::abs(peak.offset - s_.offset - *after) < samples_in(DelayEstimator::kSamePeakS);
}

void DelayController::open(std::int64_t frames, Feed feed) noexcept {
  s_.feed = feed;
  const double ahead = lost() ? reach_.ahead_s + RenderBuffer::kSlackS : reach_.earlier_s;
  buffer_.open(frames, feed == Feed::kPaired ? 0 : std::llround(samples_in(ahead)),
               s_.located ? std::llround(delay()) : 0);
}

void DelayController::align(std::span<const float> mic, const Feedback& feedback) noexcept {
  buffer_.advance(settings_.hop_samples);
  alignment_.events = {.moved = std::exchange(s_.displaced, false),
                       .jumped = std::exchange(s_.jumped, false)};
  take_feedback(feedback);
  if (!settings_.paper || s_.feed == Feed::kQueued) {
    const DelayEstimator::Question question{s_.offset,
                                            s_.located,
                                            alignment_.stretch,
                                            doubt_.unanswered_s(),
                                            scope(feedback.converged),
                                            follows() && s_.second.sought(),
                                            foreseen() ? 0 : doubt_.likely_slip(s_.last_jump)};
    if (const auto report = estimator_.observe(buffer_, mic, question)) {
      judge(*report, feedback.converged);
    }
  }
  keep_within_reach();
  publish();
}

void DelayController::take_feedback(const Feedback& feedback) noexcept {
  const double hop_s = hop_ / settings_.sample_rate_hz;
  doubt_.take(feedback, hop_s);
  if (feedback.far_audible) {
    s_.second.take(feedback, hop_s);
    if (s_.located && s_.second.needless()) {
      estimator_.forget_arrivals();  // drift would move the echo away from an old survey
    }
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

void DelayController::judge(const DelayEstimator::Report& report, bool converged) noexcept {
  const auto& [expected, best, slipped, other] = report;
  doubt_.take(best);
  alignment_.score =
      s_.located ? std::max(expected.score, doubt_.fresh_score()) : doubt_.first_score();
  const bool unrecognised = doubt_.unanswered_s() > kUnrecognisedS;
  if (!follows() && s_.located && best.score > kArrivalScore &&
      std::abs(best.offset - s_.offset) < samples_in(kKnownWithinS)) {
    confirm(best.offset);
  } else if (s_.located && converged) {
    confirm(s_.offset);
  } else if (takes_over(best, expected)) {
    move_to(best);
    confirm(s_.offset);
  } else if (doubt_.slipped_again(slipped, expected)) {
    move_to(slipped);
    confirm(s_.offset);
  } else if (const bool peaked = doubt_.heard(s_.offset, expected);
             peaked || (unrecognised && expected.broad)) {
    if (peaked && follows() &&
        std::abs(expected.offset - s_.offset) > samples_in(DelayEstimator::kLeastStepS)) {
      step_to(expected.offset);
    }
    confirm(peaked ? expected.offset : s_.offset);
  } else if (is_second(best) && best.score > kArrivalScore && !doubt_.refuted()) {
    estimator_.dismiss();
    doubt_.settle();
  } else if (unrecognised && !foreseen()) {
    estimator_.forget_shape();
  }
  if (other.score > 0 && !alignment_.events.moved) {
    add_arrival(other.offset);
  }
}

bool DelayController::takes_over(const Peak& best, const Peak& expected) const noexcept {
  if (!follows()) {
    return doubt_.found() && lost();
  }
  if (!s_.located) {
    return doubt_.found();
  }
  // A talker who starts with the far end can seem to be an echo that precedes its sound.
  const bool premature =
      s_.feed == Feed::kPaired && best.offset < head_offset() && !doubt_.overdue();
  // Each of several channels has its own peak, and is alone now and then.
  const bool other_channel = settings_.far_channels > 1 && !doubt_.refuted();
  return !foreseen() && !premature && !other_channel &&
         doubt_.jumped(s_.offset, expected, s_.last_jump) &&
         (!is_second(best) || (doubt_.overdue() && doubt_.refuted()));
}

void DelayController::move_to(const Peak& peak) noexcept {
  estimator_.forget_arrivals();
  if (s_.located) {
    alignment_.events.jumped = true;
    s_.last_jump = std::abs(peak.offset - s_.offset);
    step_to(peak.offset);
  } else {
    // Without a direct sound, the strongest arrival may be a late one.
    place_taps(peak.offset, peak.score > kDirectSoundScore ? margin_ : 2 * margin_);
    drift_.assume(peak.stretch);
  }
}

void DelayController::confirm(double offset) noexcept {
  estimator_.accept(offset);
  // Across a gap in the far track, the filters have had nothing true to learn from.
  alignment_.events.jumped = alignment_.events.jumped || (foreseen() && doubt_.overdue());
  doubt_.settle();
  alignment_.events.heard = true;
  if (!s_.first_offset) {
    s_.first_offset = s_.offset;
    s_.first_time = buffer_.time();
  }
  if (std::exchange(s_.usual_since, buffer_.onset()) != buffer_.onset() && follows()) {
    if (delay() > -hop_ && delay() < samples_in(Reach::kDeviceS)) {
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
    // The taps never move back, so a vowel that matches its own earlier period must not move them.
    const double hops = std::ceil((margin_ / 4 - later - s_.lead) / hop_);
    if (hops > 0 && s_.second.lasts(later, samples_in(DelayEstimator::kSamePeakS))) {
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
  } else if (std::abs(later) < samples_in(Reach::kSecondWithinS)) {
    alignment_.events.second_found =
        s_.second.propose(later, samples_in(DelayEstimator::kSamePeakS));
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
    s_.offset =
        std::clamp(s_.offset, head_offset() - hop_, head_offset() + samples_in(reach_.behind_s));
    return;
  }
  const double longest = s_.feed == Feed::kOffline && follows()
                             ? s_.usual_delay + samples_in(kShortDelayS)
                             : samples_in(reach_.behind_s);
  if (delay() > longest) {
    buffer_.shift_head(std::llround(std::max(longest - samples_in(kShortDelayS), 0.0) - delay()));
  }
  buffer_.shift_head(std::clamp<std::int64_t>(buffer_.backlog(), 0, wanted_frames()));
}

void DelayController::publish() noexcept {
  alignment_.offset = s_.offset - s_.lead;
  const auto after = s_.second.after();
  alignment_.second_offset = after ? std::optional(alignment_.offset + *after) : std::nullopt;
  alignment_.direct_tap =
      s_.located
          ? std::optional(static_cast<std::size_t>(std::lround(std::max(0.0, s_.lead) / hop_)))
          : std::nullopt;
  alignment_.stretch = -1e-6 * drift_.drift_ppm();
  alignment_.unanswered_s = doubt_.unanswered_s();
  alignment_.uncertain = !s_.located || doubt_.elapsed_s() > kPauseS || doubt_.refuted();
  alignment_.hold =
      follows() && s_.located && (foreseen() ? doubt_.refuted() : doubt_.just_refuted());
}

void DelayController::lose(std::int64_t frames) noexcept {
  if (s_.feed == Feed::kQueued) {
    buffer_.shift_head(frames);
    s_.offset -= static_cast<double>(frames);
    s_.displaced = true;
    estimator_.dismiss();
    estimator_.forget_arrivals();
  }
}

void DelayController::foresee(double offset, std::int64_t found) noexcept {
  if (s_.located) {
    step_to(offset - alignment_.stretch * static_cast<double>(found - buffer_.time()));
    s_.displaced = s_.jumped = true;
    s_.foreseen_until = found;
    doubt_.settle();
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
  doubt_.settle();
  s_.displaced = true;
  estimator_.rewind();
}

void DelayController::reset() noexcept {
  s_ = {};
  s_.usual_delay = samples_in(kComfortableDelayS);
  estimator_.reset();
  drift_.reset();
  doubt_.settle();
  alignment_ = {};
  if (settings_.delay_samples || settings_.paper) {
    s_.offset = s_.usual_delay = settings_.delay_samples.value_or(0);
    s_.lead = settings_.paper ? 0 : std::min(margin_, s_.offset);
    s_.located = true;
  }
  publish();
}

}  // namespace unecho
