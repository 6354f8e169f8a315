#include "delay/delay_tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

constexpr double kStepS = 0.016;       // between observations: half a frame
constexpr double kShortDelayS = 0.08;  // below this, a track is read ahead
constexpr double kMarginS = 0.02;      // frames smear an arrival over the taps before it
constexpr double kOneEchoS = 0.064;    // later arrivals are another loudspeaker's
constexpr double kLostS = 0.3;         // of far-end sound: longer than a talker hides the echo
constexpr double kForgottenS = 2;      // and after which an echo that was not heard is gone
constexpr double kYoungS =
    2;  // of a filter's fit, in which every step looks for a second loudspeaker
constexpr int kDueSteps = 8;  // later, one in so many does, and checks the first one's cues

std::size_t window_blocks(const Grid& cues, const Reach& reach) {
  return padded(cues.hops_in(Reach::kDeviceS + reach.earlier_s));
}

}  // namespace

DelayTracker::DelayTracker(const Settings& settings, const Reach& reach, RenderBuffer& buffer)
    : settings_(settings),
      buffer_(buffer),
      reach_(reach),
      cues_(cue_grid(settings.sample_rate_hz)),
      step_(settings.grid().every(kStepS)),
      hop_(settings.hop_samples),
      margin_(samples_in(std::min(kMarginS, taps_s(settings) / 4))),
      most_lead_(samples_in(std::min(kOneEchoS, taps_s(settings) / 2))),
      heard_(std::max<std::size_t>(cues_.frame_samples, settings.hop_samples)),
      mic_cues_(cues_, step_.hop_s),
      residual_cues_(cues_, step_.hop_s),
      residual_fft_(step_.fft_size),
      residual_(step_.fft_size + 2 * cues_.frame_samples),
      first_(cues_, step_, settings.grid(), window_blocks(cues_, reach)),
      second_(cues_, step_, settings.grid(), window_blocks(cues_, reach)),
      far_(cues_, window_blocks(cues_, reach)),
      coarse_(cues_, step_, reach.ahead_s + RenderBuffer::kSlackS) {
  reset();
}

double DelayTracker::samples_in(double seconds) const noexcept {
  return seconds * settings_.sample_rate_hz;
}

double DelayTracker::head_offset() const noexcept {
  return static_cast<double>(buffer_.time() - buffer_.head());
}

bool DelayTracker::follows() const noexcept { return !settings_.delay_samples && !settings_.paper; }

bool DelayTracker::lost() const noexcept { return s_.lost_s > kLostS; }

void DelayTracker::open(std::int64_t frames, Feed feed) noexcept {
  s_.feed = feed;
  const double ahead_s = lost() ? reach_.ahead_s + RenderBuffer::kSlackS : reach_.earlier_s;
  const double ahead = samples_in(ahead_s) + std::max(0.0, -delay());
  buffer_.open(frames, feed == Feed::kPaired ? 0 : std::llround(ahead),
               one_.located ? std::llround(delay()) : 0);
}

void DelayTracker::align(std::span<const float> mic, const Feedback& feedback) noexcept {
  buffer_.advance(settings_.hop_samples);
  alignment_.events = {.moved = std::exchange(s_.displaced, false)};
  if (!settings_.paper || s_.feed == Feed::kQueued) {
    // Clocks drift apart only while the loudspeaker works through a stream.
    const double position = static_cast<double>(buffer_.time()) - one_.offset;
    const bool playing = position > static_cast<double>(buffer_.onset()) &&
                         position < static_cast<double>(buffer_.sound_end()) + most_lead_;
    first_.follow(feedback.paths[0], feedback.paths[1].log_odds, playing);
    second_.follow(feedback.paths[1], two_.established ? feedback.paths[0].log_odds : 0, playing);
    far_.revise(buffer_.revised_from());
    coarse_.revise(buffer_.revised_from());
    heard_.push(mic);
    // In the same hops as the network, which then has the newest evidence.
    if ((buffer_.time() - settings_.hop_samples) % std::int64_t(step_.hop_samples) == 0) {
      step(feedback);
    }
  }
  keep_within_reach();
  publish();
}

/// The window covers the delays that a device can have, unless the echo was last heard elsewhere.
std::int64_t DelayTracker::first_block() const noexcept {
  const double span = static_cast<double>(first_.belief().blocks().size() * cues_.hop_samples);
  const bool trusted = one_.established || one_.unheard_s < kLostS;
  const double earliest = (trusted ? one_.offset : one_.proven_offset) - s_.earlier;
  // Where the window cannot hold as much on both sides, the earlier side wins.
  double from = std::min(std::max(head_offset(), earliest + 2 * s_.earlier - span), earliest);
  if (s_.hint_s > 0 && std::abs(s_.hint - from - span / 2) > span / 2 - most_lead_) {
    from = std::round(4 * s_.hint / span) * span / 4 - span / 2;  // so that it does not waver
  }
  from = s_.planned ? std::max(from, one_.proven_offset - s_.earlier) : from;
  return std::llround(from / static_cast<double>(cues_.hop_samples));
}

std::pair<double, double> DelayTracker::span_of(double offset, double lead) const noexcept {
  return {offset - lead, offset + samples_in(kOneEchoS)};
}

void DelayTracker::step(const Feedback& feedback) noexcept {
  const Cues& mic = mic_cues_(heard_.samples().last(cues_.frame_samples));
  search_widely(mic);
  const auto frame_at = [this](double offset) {
    return std::llround((static_cast<double>(buffer_.time()) - offset) /
                        static_cast<double>(cues_.hop_samples));
  };
  Arrival::Observation now{.mic = mic,
                           .time = buffer_.time(),
                           .far = far_,
                           .first_block = first_block(),
                           .fixed_within = follows() ? 0 : samples_in(kOneEchoS),
                           .movable = follows() || s_.feed == Feed::kQueued,
                           .far_audible = feedback.far_audible,
                           .speech = feedback.speech};
  far_.update(buffer_, frame_at(0) - now.first_block);
  now.due = ++s_.steps % kDueSteps == 0 || (one_.proven_s < kYoungS && !far_.quiet());
  if (two_.established && !lost()) {
    now.taken = span_of(two_.offset, margin_);
  }
  const bool established = one_.established;
  first_.observe(now);
  follow_first(established);
  alignment_.likely_far = first_.likely_far(far_);
  if (const auto* far = far_.find(frame_at(one_.offset)); far != nullptr && mic.power > 0) {
    s_.all = {s_.all.mic + mic.power, s_.all.far + far->power};
    s_.last = {mic.power, far->power};
  }
  if (feedback.residual != nullptr && one_.established && follows() &&
      (now.due || two_.established || second_.belief().no_echo() < 0.5F)) {
    follow_second(now, *feedback.residual);
  }
}

void DelayTracker::search_widely(const Cues& mic) noexcept {
  alignment_.out_of_reach = false;
  s_.hint_s = lost() ? s_.hint_s - step_.hop_s : 0;
  if (!lost()) {
    coarse_.stop();
  } else if (const auto match = coarse_.observe(buffer_, mic)) {
    const double earliest = static_cast<double>(buffer_.time() - buffer_.end()) - hop_;
    if (match->offset < earliest) {
      s_.early_s += step_.hop_s;
      s_.early.add(match->mic_power, match->far_power);
      alignment_.out_of_reach = early_s() > 0;
    } else if (match->offset - head_offset() > samples_in(reach_.behind_s)) {
      s_.late_s += step_.hop_s;
      alignment_.out_of_reach = true;
    } else {
      s_.hint = match->offset;
      s_.hint_s = kForgottenS;
    }
  }
}

void DelayTracker::follow_first(bool established) noexcept {
  Alignment::Events& events = alignment_.events;
  s_.lead += one_.centred;
  s_.first_offset = s_.first_offset ? *s_.first_offset + one_.centred : s_.first_offset;
  if (one_.jumped && (established || !follows())) {  // The taps go with the echo.
    events.jumped = events.moved = true;
    s_.lead = settings_.paper ? margin_ : s_.lead;
    if (std::abs(two_.offset - one_.offset) < margin_) {
      second_.change_places(one_.offset - *one_.jumped);
    }
  } else if (one_.jumped) {
    s_.lead += *one_.jumped;
    s_.first_offset.reset();
    place_taps(margin_);
  }
  if (one_.centred != 0 && (s_.lead < margin_ / 2 || s_.lead > most_lead_)) {
    place_taps(margin_);
  }

  events.heard = one_.heard;
  // A chance match lasts a frame or two, which must not end the search for the echo.
  s_.lost_s =
      one_.heard ? std::min(s_.lost_s, kForgottenS) * 0.85 : std::max(s_.lost_s, one_.unheard_s);
  s_.since_heard_s = one_.heard ? 0 : s_.since_heard_s + step_.hop_s;
  if (one_.heard && !s_.first_offset) {
    s_.first_offset = one_.offset;
    s_.first_time = buffer_.time();
  }
  if (one_.heard && one_.established && follows() &&
      std::exchange(s_.usual_since, buffer_.onset()) != buffer_.onset() && delay() > -hop_ &&
      delay() < samples_in(Reach::kDeviceS)) {
    s_.usual_delay = std::max(0.0, delay());
  }
}

void DelayTracker::follow_second(const Arrival::Observation& first,
                                 const Spectrum& residual) noexcept {
  // The filter's frame is a hop old, and may have any length. Its middle is used.
  const std::size_t length = cues_.frame_samples;
  residual_fft_.inverse(residual, std::span(residual_).subspan(length, step_.fft_size));
  const auto frame = std::span(residual_).subspan((step_.frame_samples + length) / 2, length);
  const auto age = static_cast<std::int64_t>(step_.frame_samples - length) / 2;
  const bool established = two_.established;
  second_.observe({.mic = residual_cues_(frame),
                   .time = first.time - settings_.hop_samples - age,
                   .far = far_,
                   .first_block = first.first_block,
                   .taken = span_of(one_.offset, s_.lead),
                   .far_audible = first.far_audible,
                   .due = first.due});
  if (!two_.established) {
    return;
  }
  if (two_.unproven_s > kForgottenS) {  // It was the first one's reverberation.
    second_.reset();
    return;
  }
  const double sooner = one_.offset - two_.offset;
  if (sooner > 0 && sooner + margin_ / 2 < most_lead_) {  // One filter can hold both.
    place_taps(std::max(s_.lead, sooner + margin_ / 2));
    second_.reset();
  } else if (!established || std::abs(two_.jumped.value_or(0)) > margin_) {
    alignment_.events.second_found = true;
  }
}

/// The taps move by whole hops, so that what they have learnt moves with them.
void DelayTracker::place_taps(double margin) noexcept {
  double hops = std::round((s_.lead - margin) / hop_);
  if (delay() > -hop_) {
    hops = std::max(hops, std::ceil((s_.lead - delay() - 0.5) / hop_));
  }
  s_.lead -= hops * hop_;
  alignment_.events.shifted_taps += static_cast<int>(hops);
  alignment_.events.moved = alignment_.events.moved || hops != 0;
}

std::int64_t DelayTracker::wanted_frames() const noexcept {
  const double usual =
      s_.feed == Feed::kTrack ? std::min(s_.usual_delay, samples_in(kShortDelayS)) : s_.usual_delay;
  const double shrunk = usual - delay();
  const bool movable = (one_.established || !follows()) && s_.feed != Feed::kPaired;
  return movable && shrunk > margin_ / 5 ? std::llround(shrunk) : 0;
}

/// Drift and losses move the echo against the head. Where the head is free, it follows.
void DelayTracker::keep_within_reach() noexcept {
  const double longest = samples_in(reach_.behind_s);
  if (s_.feed == Feed::kPaired) {
    first_.change_places(std::clamp(delay(), -hop_, longest) + head_offset());
    return;
  }
  if (delay() > longest) {
    buffer_.shift_head(std::llround(longest - samples_in(kShortDelayS) - delay()));
  }
  buffer_.shift_head(std::clamp<std::int64_t>(buffer_.backlog(), 0, wanted_frames()));
}

void DelayTracker::publish() noexcept {
  Alignment& a = alignment_;
  a.offset = one_.offset - s_.lead;
  a.second_offset = two_.established ? std::optional(two_.offset - margin_) : std::nullopt;
  a.direct_tap = one_.located
                     ? std::optional<std::size_t>(std::lround(std::max(0.0, s_.lead) / hop_))
                     : std::nullopt;
  a.second_direct_tap = std::lround(margin_ / hop_);
  a.stretch = -1e-6 * first_.drift().drift_ppm();
  a.no_echo = first_.belief().no_echo();
  a.in_place = one_.in_place;
  a.locked = first_.belief().locked();
  a.established = one_.established;
  a.unheard_s = one_.unheard_s;
  a.uncertain = a.in_place < 0.5F || s_.since_heard_s > kLostS || lost();
  a.lost = lost();
  a.hold = follows() && a.established && (a.in_place < 0.1F || one_.evidence < -1);
  a.any_evidence = one_.any_evidence;
  a.evidence = one_.evidence;
  a.score = one_.score;
}

void DelayTracker::skip(std::int64_t frames) noexcept {
  if (s_.feed != Feed::kPaired) {
    buffer_.shift_head(frames);
    for (Arrival* arrival : {&first_, &second_}) {
      arrival->shift(-static_cast<double>(frames));
    }
    s_.displaced = true;
  }
}

void DelayTracker::expect(double delay, double earlier) noexcept {
  first_.expect(head_offset() + delay);
  s_.lead = settings_.paper ? 0 : std::min(margin_, delay);
  s_.usual_delay = delay;
  s_.earlier = std::min(s_.earlier, earlier);
  s_.planned = earlier < samples_in(Reach::kTracksS / 2);
  publish();
}

std::optional<double> DelayTracker::delay_samples() const noexcept {
  const bool known = !follows() || one_.ever_established || s_.since_heard_s < kLostS;
  return known && one_.located ? std::optional(std::max(0.0, delay())) : std::nullopt;
}

double DelayTracker::early_s() const noexcept {
  return can_be_echo(s_.early, s_.all, true) ? s_.early_s : 0;
}

void DelayTracker::rewind() noexcept {
  if (const auto offset = std::exchange(s_.first_offset, std::nullopt)) {
    first_.shift(*offset - alignment_.stretch * static_cast<double>(s_.first_time) - one_.offset);
  }
  s_.usual_since = -RenderBuffer::kNever;
  s_.steps = 0;
  s_.all = {};
  s_.early = {};
  s_.early_s = s_.late_s = 0;
  s_.displaced = true;
  heard_.reset();
  mic_cues_.reset();
  residual_cues_.reset();
  far_.reset();
  coarse_.stop();
}

void DelayTracker::reset() noexcept {
  rewind();
  first_.reset();
  second_.reset();
  s_ = {};
  s_.earlier = samples_in(reach_.earlier_s);
  s_.usual_delay = samples_in(kOneEchoS);
  alignment_ = {};
  if (!follows()) {
    expect(settings_.delay_samples.value_or(0), samples_in(Reach::kTracksS));
  }
  publish();
}

}  // namespace unecho
