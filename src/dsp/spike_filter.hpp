#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>

#include "dsp/peak.hpp"
#include "dsp/samples.hpp"

namespace unecho {

/// Turns down a burst far beyond full scale in a signal that is mostly within it, which would
/// outweigh minutes of speech in every running average. That restores a buffer at the scale of
/// integers, and silences any other. A signal that is mostly that loud passes, as does one that
/// rises through the ceiling. The result does not depend on how it is cut up.
class SpikeFilter {
 public:
  explicit SpikeFilter(int samples_per_s)
      : most_(static_cast<std::int64_t>(kLongestBurstS * samples_per_s) * kBeyondWeight),
        least_(-static_cast<std::int64_t>(kMemoryS * samples_per_s)),
        rising_(static_cast<std::int64_t>(kRisingS * samples_per_s)),
        hold_(static_cast<std::int64_t>(kHoldS * samples_per_s)) {}

  void process(std::span<float> samples) noexcept {
    if (balance_ == most_ && hot_ == 0 && held_ == 0 && peak_of(samples) <= 1) {
      return;
    }
    for (float& sample : samples) {
      const float size = std::abs(sample);
      const bool hot = size > 1 && size <= kCeiling;
      hot_ = held_ > 0 ? hot_ + (hot ? 1 : 0)
                       : std::clamp<std::int64_t>(hot_ + (hot ? kHotWeight : -1), 0, most_);
      const bool burst = size > (held_ > 0 ? 1 : kCeiling) && balance_ > 0 && hot_ < rising_;
      held_ = burst ? hold_ : std::max<std::int64_t>(held_ - 1, 0);
      if (held_ > 0) {
        sample = size <= kInt16FullScale ? sample / kInt16FullScale : 0;
      }
      if (size > kCeiling) {
        balance_ = std::max(balance_ - kBeyondWeight, least_);
      } else if (size > 0 && size < 1) {  // which no integer is
        balance_ = std::min(balance_ + 1, most_);
      }
    }
  }

  void reset() noexcept {
    balance_ = kFirstBalance;
    hot_ = held_ = 0;
  }

 private:
  static constexpr float kCeiling = 4;  // 12 dB above full scale, which no headroom reaches
  static constexpr std::int64_t kBeyondWeight = 2;  // against a sample within full scale
  static constexpr std::int64_t kFirstBalance = 8 * kBeyondWeight;  // a frame of every channel
  static constexpr std::int64_t kHotWeight = 16;                    // outside a burst
  static constexpr double kRisingS = 0.016;  // of hot samples, which show that it is no burst
  static constexpr double kHoldS = 0.001;    // within full scale, which ends a burst
  static constexpr double kLongestBurstS = 1;
  static constexpr double kMemoryS = 600;  // for which a signal stays known to be loud

  std::int64_t most_;
  std::int64_t least_;
  std::int64_t rising_;
  std::int64_t hold_;
  std::int64_t held_ = 0;                 // samples for which the burst goes on at least
  std::int64_t balance_ = kFirstBalance;  // samples within full scale, less those beyond it
  std::int64_t hot_ = 0;  // samples between full scale and the ceiling, less all others
};

}  // namespace unecho
