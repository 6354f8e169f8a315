#include "stream/pacer.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace unecho {
namespace {

/// The queue's usual levels are those of the last one to two such spans.
constexpr double kLevelSpanMs = 2000;
/// A caller who queues more than this works ahead of the loudspeaker, and is never late.
constexpr double kLargestBurstMs = 500;
/// Time for a late thread to hand over what it owes, beyond its usual burst.
constexpr double kCatchUpMs = 100;

/// What a cushion leaves of the echo's lag: the chain needs some room before the first arrival.
constexpr double kLagMarginMs = 32;
/// A cushion goes this far beyond the lateness seen, and so repeats more than a frame.
constexpr double kExtraCushionMs = 48;
/// Lasts eleven minutes at 300 ppm.
constexpr double kDriftCushionMs = 200;
/// Longer lateness is a stall, which is not expected to recur.
constexpr double kLargestJitterMs = 250;
/// A loudspeaker's clock that is slower by less than this empties the queue too rarely to matter.
constexpr double kSlowClockPpm = -5;

/// Twice the error of a position found by fingerprints.
constexpr double kFoundWithinMs = 32;

}  // namespace

Pacer::Pacer(int sample_rate_hz, int step_frames)
    : sample_rate_hz_(sample_rate_hz), step_frames_(step_frames) {}

Pacer::Plan Pacer::plan(std::int64_t frames, std::int64_t begin, std::int64_t end,
                        const Stats& echo) noexcept {
  Plan plan;
  const bool arrived = end > last_end_;
  if (starved_ && arrived) {
    plan.repeated = resume(frames, begin, echo);
  } else if (watch_ > 0 && arrived && last_end_ - position_ >= debt_ &&
             last_end_ - position_ <= debt_ + usual().peak) {
    // This arrival would have been in time even if no silence had stood in.
    plan.repeated = catch_up(begin, echo);
  } else if (debt_ == 0) {
    observe(frames, end - position_, arrived);
  }
  last_end_ = end;
  const double drifted = echo.drift_ppm * 1e-6 * static_cast<double>(frames);
  cushion_ = std::max(cushion_ + drifted, std::min(cushion_, 0.0));

  plan.silence = std::min(wait_, frames);
  plan.first = position_;
  plan.frames = std::min(frames - plan.silence, end - position_);
  wait_ -= plan.silence;
  position_ += plan.frames;
  debt_ += frames - plan.frames;
  if (plan.silence + plan.frames < frames) {
    underruns_ += starved_ ? 0 : 1;
    starved_ = true;
    watch_ = 0;
  } else if (watch_ -= frames; watch_ <= 0 && wait_ == 0) {
    debt_ = watch_ = 0;
  }
  return plan;
}

bool Pacer::advance(std::int64_t frames, std::int64_t end) noexcept {
  if (debt_ > 0 || cushion_ <= static_cast<double>(reserve_) ||
      std::min(usual().spare, end - position_) < frames) {
    return false;
  }
  position_ += frames;
  cushion_ -= static_cast<double>(frames);
  for (Levels* levels : {&recent_, &earlier_}) {
    levels->spare -= frames;
  }
  return true;
}

void Pacer::move_to(std::int64_t position, std::int64_t frames, std::int64_t begin,
                    std::int64_t end) noexcept {
  // If the whole backlog is stale, the queue's old level is more exact than the search.
  const std::int64_t as_before = end - frames - std::max<std::int64_t>(std::llround(cushion_), 0);
  if (std::abs(position - as_before) <= frames_in(kFoundWithinMs)) {
    position = as_before;
  }
  position = std::max(begin, std::min(position, end - frames));
  if (std::abs(position - position_) < frames_in(kFoundWithinMs / 4)) {
    return;
  }
  skips_ += position > position_ ? 1 : 0;
  position_ = position;
  const std::int64_t left = std::max<std::int64_t>(end - frames - position, 0);
  cushion_ = std::min(cushion_, static_cast<double>(left));
  reserve_ = std::min(reserve_, left);
  debt_ = wait_ = watch_ = 0;
  recent_ = earlier_ = {};
}

std::int64_t Pacer::frames_in(double ms) const noexcept {
  return std::llround(ms * sample_rate_hz_ / 1000);
}

Pacer::Levels Pacer::usual() const noexcept {
  return {std::min(recent_.spare, earlier_.spare), std::max(recent_.peak, earlier_.peak)};
}

bool Pacer::plays_in_step() const noexcept {
  return usual().peak <= std::llround(cushion_) + frames_in(kLargestBurstMs);
}

void Pacer::observe(std::int64_t frames, std::int64_t queued, bool arrived) noexcept {
  recent_.peak = std::max(recent_.peak, queued);
  if (arrived) {
    recent_.spare = std::min(recent_.spare, last_end_ - position_);
  }
  if (recent_frames_ += frames; recent_frames_ >= frames_in(kLevelSpanMs)) {
    earlier_ = recent_;
    recent_ = {};
    recent_frames_ = 0;
  }
}

std::int64_t Pacer::resume(std::int64_t frames, std::int64_t begin, const Stats& echo) noexcept {
  starved_ = false;
  if (echo.drift_ppm < kSlowClockPpm && plays_in_step() && debt_ <= usual().peak) {
    return keep_cushion(frames_in(kDriftCushionMs), begin, echo);  // the queue has run dry
  }
  // The queue's level moves by whole blocks, so the measured one is the exact one.
  const std::int64_t cushion = std::max<std::int64_t>(std::llround(cushion_), 0);
  wait_ = std::abs(usual().spare - cushion) <= frames ? usual().spare : cushion;
  watch_ = plays_in_step() ? usual().peak + frames + frames_in(kCatchUpMs) : 0;
  return 0;
}

std::int64_t Pacer::catch_up(std::int64_t begin, const Stats& echo) noexcept {
  if (debt_ <= frames_in(std::min(echo.delay_ms.value_or(kLargestJitterMs), kLargestJitterMs))) {
    const std::int64_t kept = keep_cushion(debt_ + frames_in(kExtraCushionMs), begin, echo);
    reserve_ += kept;
    return kept;
  }
  position_ += debt_;
  ++skips_;
  debt_ = wait_ = watch_ = 0;
  return 0;
}

/// Makes the debt part of the cushion, and steps back in the stream for up to `wanted` in all.
std::int64_t Pacer::keep_cushion(std::int64_t wanted, std::int64_t begin,
                                 const Stats& echo) noexcept {
  const std::int64_t room = frames_in(echo.delay_ms.value_or(0) - kLagMarginMs);
  const std::int64_t most = std::min({wanted, room, debt_ + position_ - begin});
  const std::int64_t kept = std::max(debt_, most / step_frames_ * step_frames_);
  position_ -= kept - debt_;
  cushion_ += static_cast<double>(kept);
  recent_.spare = earlier_.spare = Levels{}.spare;
  debt_ = wait_ = watch_ = 0;
  return kept;
}

}  // namespace unecho
