#include "stream/recentrer.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr double kReviewMs = 250;

/// Below this lag, a chain soon has no delay left to give up.
constexpr double kAdvanceFromLagMs = 80;
constexpr double kAdvanceMs = 64;
/// A lag that is short but steady is left alone: drift must have taken this much off it.
constexpr double kNotableShrinkMs = 4;

/// Beyond the longest lag that a caller may bring, and within the longest that a chain follows.
constexpr double kHoldFromLagMs = 1020;
constexpr double kHoldMs = 256;

/// A chain that is given the delay has little room below it.
constexpr double kRoomBelowKnownMs = 500;

}  // namespace

Recentrer::Recentrer(const Settings& settings, double max_hold_s)
    : chains_(settings),
      hop_samples_(settings.hop_samples),
      hop_ms_(1000.0 * settings.hop_samples / settings.sample_rate_hz),
      base_delay_ms_(
          std::max(0.0, 1000.0 * settings.delay_samples.value_or(0) / settings.sample_rate_hz -
                            kRoomBelowKnownMs)),
      max_held_hops_(hops_in(1000 * max_hold_s)),
      hop_(settings.hop_samples * settings.far_channels),
      history_((max_held_hops_ + 1) * std::ssize(hop_)) {}

void Recentrer::process(std::span<const float> far, std::span<const float> mic,
                        std::span<float> out) noexcept {
  if (recording_) {
    history_.release(history_.end() - max_held_hops_ * std::ssize(hop_));
    history_.write(far);
    history_.read(history_.end() - (held_hops_ + 1) * std::ssize(hop_), hop_);
    far = hop_;
  }
  chains_.process(far, mic, out);
  if (static_cast<double>(++hops_since_review_) * hop_ms_ >= kReviewMs) {
    review();
  }
}

void Recentrer::push_far(std::span<const float> far) noexcept {
  chains_.push_far(far);
  --wanted_hops_;
  shrunk_ms_ = 0;
}

Stats Recentrer::stats() const noexcept {
  Stats stats = chains_.stats();
  if (stats.delay_ms) {
    *stats.delay_ms += static_cast<double>(held_hops_) * hop_ms_;
  }
  return stats;
}

void Recentrer::reset() noexcept {
  chains_.reset();
  history_.reset();
  recording_ = false;
  held_hops_ = wanted_hops_ = hops_since_review_ = 0;
  shrunk_ms_ = 0;
}

void Recentrer::review() noexcept {
  const Stats stats = chains_.stats();
  const double elapsed_ms = static_cast<double>(hops_since_review_) * hop_ms_;
  hops_since_review_ = 0;
  wanted_hops_ = 0;
  if (!stats.delay_ms) {
    return;
  }
  shrunk_ms_ = std::max(0.0, shrunk_ms_ + stats.drift_ppm * 1e-6 * elapsed_ms);
  const double lag_ms = *stats.delay_ms - base_delay_ms_;

  if (lag_ms < kAdvanceFromLagMs && shrunk_ms_ > kNotableShrinkMs) {
    wanted_hops_ = hops_in(kAdvanceMs);
    while (wants_far() && held_hops_ > 0) {
      history_.read(history_.end() - held_hops_-- * std::ssize(hop_), hop_);
      push_far(hop_);
    }
  }

  recording_ = held_hops_ > 0 || (lag_ms > kHoldFromLagMs && stats.drift_ppm < 0);
  if (!recording_) {
    history_.reset();
  } else if (const std::int64_t hops = hops_in(kHoldMs);
             lag_ms > kHoldFromLagMs &&
             (held_hops_ + hops) * std::ssize(hop_) <= history_.end() - history_.begin() &&
             held_hops_ + hops <= max_held_hops_) {
    held_hops_ += hops;
    chains_.far_repeats(static_cast<int>(hops) * hop_samples_);
  }
}

std::int64_t Recentrer::hops_in(double ms) const noexcept {
  return static_cast<std::int64_t>(std::ceil(ms / hop_ms_));
}

}  // namespace unecho
