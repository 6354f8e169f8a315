#include "delay/lag_votes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace unecho {
namespace {

/// Neighbouring bits are not independent, so unrelated speech scores up to about 10. The echo of
/// real devices in double talk scores 12 to 35 with a memory of one second.
constexpr float kEchoScore = 11;

/// A sound that repeats, or a lag between two prints, scores within this factor of the best.
constexpr float kClearLead = 1.5F;

/// Agreement by chance between two prints: half of 64 bits, with a standard deviation of 4.
constexpr int kChanceBits = 32;
constexpr float kChanceDeviationBits = 4;

}  // namespace

bool LagVotes::Peak::is_echo() const noexcept { return score >= kEchoScore; }

bool LagVotes::Peak::beats(const Peak& other) const noexcept {
  return is_echo() && score > kClearLead * other.score;
}

LagVotes::LagVotes(std::size_t lags, double memory_s)
    : decay_(static_cast<float>(std::exp(-kFingerprintMs / (1000 * memory_s)))),
      weight_(std::sqrt(1 - decay_ * decay_) / kChanceDeviationBits),
      scores_(std::bit_ceil(lags + 2)) {}

void LagVotes::vote(Fingerprint mic, std::span<const Fingerprint> far,
                    std::int64_t first_lag) noexcept {
  for (float& score : scores_) {
    score *= decay_;
  }
  longest_ = first_lag;
  shortest_ = first_lag - std::ssize(far) + 1;
  if (mic == 0) {
    return;
  }
  for (std::int64_t i = 0; i < std::ssize(far); ++i) {
    if (far[i] != 0) {
      const int agreement = kChanceBits - std::popcount(mic ^ far[i]);
      scores_[slot(first_lag - i)] += weight_ * static_cast<float>(agreement);
    }
  }
}

LagVotes::Peak LagVotes::best() const noexcept {
  return best_between(static_cast<double>(shortest_ * kFingerprintMs),
                      static_cast<double>(longest_ * kFingerprintMs));
}

LagVotes::Peak LagVotes::best_between(double shortest_ms, double longest_ms) const noexcept {
  const std::int64_t first = std::llround(shortest_ms / kFingerprintMs);
  const std::int64_t last = std::llround(longest_ms / kFingerprintMs);
  std::int64_t best_lag = 0;
  float top = 0;
  for (std::int64_t lag = std::max(first, shortest_); lag <= std::min(last, longest_); ++lag) {
    if (scores_[slot(lag)] > top) {
      top = scores_[slot(lag)];
      best_lag = lag;
    }
  }
  if (top == 0) {
    return {};
  }
  // A lag between two prints shares its votes between them.
  const float before = std::max(scores_[slot(best_lag - 1)], 0.0F);
  const float after = std::max(scores_[slot(best_lag + 1)], 0.0F);
  const double fraction = (after - before) / (before + top + after);
  return {(static_cast<double>(best_lag) + fraction) * kFingerprintMs, top};
}

void LagVotes::reset() noexcept {
  std::fill(scores_.begin(), scores_.end(), 0.0F);
  shortest_ = 0;
  longest_ = -1;
}

std::size_t LagVotes::slot(std::int64_t lag) const noexcept {
  return static_cast<std::size_t>(lag) & (scores_.size() - 1);
}

}  // namespace unecho
