#include "delay/delay_tracker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

constexpr int kDueSteps = 8;          // one in so many looks at the cues even while all is well
constexpr double kMarginS = 0.02;     // frames smear an arrival over the taps before it
constexpr double kOneEchoS = 0.064;   // later arrivals are another loudspeaker's
constexpr float kDirectSound = 2.6F;  // the clarity that the first one's reverberation lacks

double taps_s(const Settings& settings) { return (settings.taps - 1) * settings.grid().hop_s; }

}  // namespace

// Live, drift may carry the delay a second further, and lost packets shorten it by a quarter.
DelayTracker::DelayTracker(const Settings& settings, bool between_tracks)
    : settings_(settings),
      behind_s_(between_tracks
                    ? kTracksApartS
                    : 1 + std::max(1.0, settings.delay_samples.value_or(0) / samples_in(1))),
      ahead_s_(between_tracks ? kTracksApartS : settings.queue_s),
      earlier_s_(between_tracks ? kDeviceDelayS : kDeviceDelayS / 4),
      margin_(samples_in(std::min(kMarginS, taps_s(settings) / 4))),
      most_lead_(samples_in(std::min(kOneEchoS, taps_s(settings) / 2))),
      buffer_(settings.sample_rate_hz, settings.far_channels,
              behind_s_ + taps_s(settings) + settings.frame_samples / samples_in(1), ahead_s_),
      step_(settings.grid().every(2 * cues_.hop_s)) {
  reset();
}

void DelayTracker::open(std::int64_t frames, Feed feed) noexcept {
  s_.feed = feed;
  const double ahead_s = one_.lost() ? ahead_s_ + RenderBuffer::kSlackS : earlier_s_;
  const double ahead = samples_in(ahead_s) + std::max(0.0, -delay());
  buffer_.open(frames, feed == Feed::kPaired ? 0 : std::llround(ahead),
               one_.located ? std::llround(delay()) : 0);
}

void DelayTracker::align(std::span<const float> mic, const Feedback& feedback) noexcept {
  buffer_.advance(settings_.hop_samples);
  alignment_.events = {.moved = std::exchange(s_.displaced, false)};
  if (!settings_.paper || s_.feed == Feed::kQueued) {
    // Clocks drift apart only while the loudspeaker works through a stream.
    const bool playing = one_.offset < offset_of(buffer_.onset()) &&
                         one_.offset > offset_of(buffer_.sound_end()) - most_lead_;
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
  const double span = static_cast<double>(blocks_ * cues_.hop_samples);
  const bool trusted = one_.established || one_.unheard_s < kLostS;
  const double earliest = (trusted ? one_.offset : one_.proven_offset) - s_.earlier;
  // Where the window cannot hold as much on both sides, the earlier side wins.
  double from =
      std::min(std::max(offset_of(buffer_.head()), earliest + 2 * s_.earlier - span), earliest);
  // A phrase that is played twice matches elsewhere too, so an echo that was just found stays.
  if (s_.hint_s > 0 && one_.in_place < 0.5F &&
      std::abs(s_.hint - from - span / 2) > span / 2 - most_lead_) {
    from = std::round(4 * s_.hint / span) * span / 4 - span / 2;  // so that it does not waver
  }
  from = s_.planned ? std::max(from, one_.proven_offset - s_.earlier) : from;
  return std::llround(from / static_cast<double>(cues_.hop_samples));
}

void DelayTracker::step(const Feedback& feedback) noexcept {
  const Cues& mic = mic_cues_(heard_.samples().last(cues_.frame_samples));
  search_widely(mic);
  const auto frame_at = [this](double offset) {
    return std::llround((offset_of(0) - offset) / cues_.hop_s / samples_in(1));
  };
  Arrival::Observation now{.mic = mic,
                           .time = buffer_.time(),
                           .far = far_,
                           .first_block = first_block(),
                           .fixed_within = follows_ ? 0 : samples_in(kOneEchoS),
                           .movable = follows_ || s_.feed == Feed::kQueued,
                           .far_audible = feedback.far_audible,
                           .speech = feedback.speech};
  far_.update(buffer_, frame_at(0) - now.first_block);
  // A second loudspeaker, or a fast drift, is most likely there from the start.
  now.due = now.time / std::int64_t(step_.hop_samples) % kDueSteps == 0 ||
            (one_.proven_s < kRecentS && !far_.quiet());
  if (two_.established && !one_.lost()) {
    now.taken = {two_.offset - margin_, two_.offset + samples_in(kOneEchoS)};
  }
  const bool established = one_.established;
  first_.observe(now);
  follow_first(established);
  alignment_.likely_far = first_.likely_far(far_);
  if (const float second = alignment_.second; second > 0.1F) {
    const BandValues more = second_.likely_far(far_);
    std::transform(more.begin(), more.end(), alignment_.likely_far.begin(),
                   alignment_.likely_far.begin(), [=](float a, float b) { return second * a + b; });
  }
  if (const auto* far = far_.find(frame_at(one_.offset)); far != nullptr && mic.power > 0) {
    pass_.all = {pass_.all.mic + mic.power, pass_.all.far + far->power};
    pass_.last = {mic.power, far->power};
  }
  if (feedback.residual != nullptr && one_.established && follows_ &&
      (now.due || two_.established || alignment_.second > 0.5F)) {
    follow_second(now, *feedback.residual);
  }
}

void DelayTracker::search_widely(const Cues& mic) noexcept {
  alignment_.out_of_reach = false;
  s_.hint_s = one_.lost() ? s_.hint_s - step_.hop_s : 0;
  if (!one_.lost()) {
    coarse_.stop();
  } else if (const auto match = coarse_.observe(buffer_, mic)) {
    if (match->offset < offset_of(buffer_.end()) - hop_) {
      pass_.early_s += step_.hop_s;
      pass_.early.add(match->powers);
      alignment_.out_of_reach = early_s() > 0;
    } else if (match->offset - offset_of(buffer_.head()) > samples_in(behind_s_)) {
      pass_.late_s += step_.hop_s;
      alignment_.out_of_reach = true;
    } else {
      s_.hint = match->offset;
      s_.hint_s = kRecentS;
    }
  }
}

void DelayTracker::follow_first(bool was_established) noexcept {
  Alignment::Events& events = alignment_.events;
  s_.lead += one_.centred;
  pass_.first_offset = pass_.first_offset ? *pass_.first_offset + one_.centred : pass_.first_offset;
  if (one_.jumped && (was_established || !follows_)) {  // The taps go with the echo.
    events.jumped = true;
    events.gap = *one_.jumped > 0 && *one_.jumped < hop_;
    events.moved = events.moved || !events.gap;
    s_.lead = settings_.paper ? margin_ : s_.lead;
    if (std::abs(two_.offset - one_.offset) < margin_) {
      second_.change_places(one_.offset - *one_.jumped);
    }
  } else if (one_.jumped) {
    s_.lead += *one_.jumped;
    pass_.first_offset.reset();
    place_taps(margin_);
  }
  if (one_.centred != 0 && (s_.lead < margin_ / 2 || s_.lead > most_lead_)) {
    place_taps(margin_);
  }

  events.heard = one_.heard;
  if (one_.heard && !pass_.first_offset) {
    pass_.first_offset = one_.offset;
    pass_.first_time = offset_of(0);
  }
  if (one_.heard && one_.established && follows_ &&
      std::exchange(pass_.usual_since, buffer_.onset()) != buffer_.onset() && delay() > -hop_ &&
      delay() < samples_in(kDeviceDelayS)) {
    s_.usual_delay = std::max(0.0, delay());
  }
}

void DelayTracker::follow_second(const Arrival::Observation& first,
                                 const Spectrum& residual) noexcept {
  // The filter's frame is a hop old, and may have any length. Its middle is used.
  const std::size_t length = cues_.frame_samples;
  residual_fft_.inverse(residual, std::span(residual_).subspan(length, step_.fft_size));
  const auto frame = std::span(residual_).subspan((step_.frame_samples + length) / 2, length);
  const auto age = (std::int64_t{settings_.frame_samples} - std::ssize(frame)) / 2;
  const bool established = two_.established;
  second_.observe({.mic = residual_cues_(frame),
                   .time = first.time - settings_.hop_samples - age,
                   .far = far_,
                   .first_block = first.first_block,
                   .taken = {one_.offset - s_.lead, one_.offset + samples_in(kOneEchoS)},
                   .far_audible = first.far_audible,
                   .due = first.due});
  if (!two_.established) {
    return;
  }
  if (established ? two_.unproven_s > kRecentS : second_.clarity() < kDirectSound) {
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
  const double usual =  // A track with a short delay is read ahead.
      s_.feed == Feed::kTrack ? std::min(s_.usual_delay, samples_in(kOneEchoS)) : s_.usual_delay;
  const double shrunk = usual - delay();
  const bool movable = (one_.established || !follows_) && s_.feed != Feed::kPaired;
  return movable && shrunk > margin_ / 5 ? std::llround(shrunk) : 0;
}

/// Drift and losses move the echo against the head. Where the head is free, it follows.
void DelayTracker::keep_within_reach() noexcept {
  const double longest = samples_in(behind_s_);
  if (s_.feed == Feed::kPaired) {
    first_.change_places(std::clamp(delay(), -hop_, longest) + offset_of(buffer_.head()));
    return;
  }
  if (delay() > longest) {
    buffer_.shift_head(std::llround(longest - samples_in(kOneEchoS) - delay()));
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
  a.second = 1 - second_.belief().no_echo();
  a.established = one_.established;
  a.unheard_s = one_.unheard_s;
  a.uncertain = a.in_place < 0.5F || one_.since_heard_s > kLostS || one_.lost();
  a.lost = one_.lost();
  a.hold = follows_ && a.established && (a.in_place < 0.1F || one_.evidence < -1);
  a.any_evidence = one_.any_evidence;
  a.evidence = one_.evidence;
  a.score = one_.score;
}

void DelayTracker::skip(std::int64_t frames) noexcept {
  if (s_.feed != Feed::kPaired) {
    buffer_.shift_head(frames);
    first_.shift(-static_cast<double>(frames));
    second_.shift(-static_cast<double>(frames));
    s_.displaced = true;
  }
}

void DelayTracker::expect(double delay, double earlier) noexcept {
  first_.expect(offset_of(buffer_.head()) + delay);
  s_.lead = settings_.paper ? 0 : std::min(margin_, delay);
  s_.usual_delay = delay;
  s_.earlier = std::min(s_.earlier, earlier);
  s_.planned = earlier < samples_in(kTracksApartS / 2);
  publish();
}

std::optional<double> DelayTracker::delay_samples() const noexcept {
  const bool known = !follows_ || one_.ever_established || one_.since_heard_s < kLostS;
  return known && one_.located ? std::optional(std::max(0.0, delay())) : std::nullopt;
}

void DelayTracker::rewind() noexcept {
  // The loudspeaker that was heard first may have become the second.
  if (pass_.first_offset &&
      !(two_.established && std::abs(*pass_.first_offset - two_.offset) < margin_)) {
    first_.shift(*pass_.first_offset - alignment_.stretch * pass_.first_time - one_.offset);
  }
  pass_ = {};
  s_.displaced = true;
  buffer_.reset();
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
  s_ = {.earlier = samples_in(earlier_s_), .usual_delay = samples_in(kOneEchoS)};
  alignment_ = {};
  if (!follows_) {
    expect(settings_.delay_samples.value_or(0), samples_in(kTracksApartS));
  }
  publish();
}

}  // namespace unecho
