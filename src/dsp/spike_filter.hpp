#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>

#include "dsp/peak.hpp"

namespace unecho {

/// Silences lone samples that lie far beyond full scale. One such sample would outweigh minutes of
/// speech in every running average. A signal that is that loud all the time passes. The result does
/// not depend on how the signal is cut into blocks.
class SpikeFilter {
 public:
  explicit SpikeFilter(int samples_per_s)
      : burst_samples_(static_cast<std::int64_t>(kBurstS * samples_per_s)),
        memory_samples_(static_cast<std::int64_t>(kMemoryS * samples_per_s)) {}

  void process(std::span<float> samples) noexcept {
    if (peak_of(samples) <= kCeiling) {
      quiet_samples_ += static_cast<std::int64_t>(samples.size());
      last_ = samples.empty() ? last_ : samples.back();
      return;
    }
    for (float& sample : samples) {
      if (std::abs(sample) <= kCeiling) {
        ++quiet_samples_;
        last_ = sample;
        continue;
      }
      const bool forgotten =
          quiet_samples_ > (run_ > kLongestSpike ? memory_samples_ : burst_samples_);
      run_ = forgotten ? 1 : std::min(run_, kLongestSpike) + 1;
      run_ = std::abs(sample) < kMostRise * std::abs(last_) ? kLongestSpike + 1 : run_;
      quiet_samples_ = 0;
      last_ = sample = run_ > kLongestSpike ? sample : 0;
    }
  }

  void reset() noexcept {
    run_ = 0;
    last_ = 0;
    quiet_samples_ = 0;
  }

 private:
  static constexpr float kCeiling = 4;   // 12 dB above full scale, which no headroom reaches
  static constexpr float kMostRise = 4;  // from the sample before: sound rises through the ceiling
  static constexpr int kLongestSpike = 8;  // a frame of every channel
  static constexpr double kBurstS = 0.02;  // loud samples closer than this belong together
  static constexpr double kMemoryS = 600;  // for which a signal stays known to be loud

  std::int64_t burst_samples_;
  std::int64_t memory_samples_;
  float last_ = 0;
  int run_ = 0;
  std::int64_t quiet_samples_ = 0;
};

}  // namespace unecho
