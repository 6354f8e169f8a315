#pragma once

#include <algorithm>
#include <span>

#include "dsp/grid.hpp"
#include "dsp/peak.hpp"

namespace unecho {

/// Clips samples that lie far above anything that a signal has lately reached. One corrupt sample
/// would otherwise outweigh minutes of speech in every running average.
class SpikeLimiter {
 public:
  explicit SpikeLimiter(const Grid& grid) : keep_(1 - grid.step(kMemoryS)) {}

  void process(std::span<const float> hop, std::span<float> out) noexcept {
    const float peak = peak_of(hop);
    const float ceiling = peak_ > kSilence ? std::min(peak, kMostGrowth * peak_) : peak;
    std::transform(hop.begin(), hop.end(), out.begin(),
                   [ceiling](float x) { return std::min(std::max(x, -ceiling), ceiling); });
    peak_ = std::max(keep_ * peak_, ceiling);
  }

  void reset() noexcept { peak_ = 0; }

 private:
  static constexpr float kMostGrowth = 10;  // in one hop; the onset of a word is slower
  static constexpr double kMemoryS = 60;
  static constexpr float kSilence = 1e-7F;

  float keep_;
  float peak_ = 0;
};

}  // namespace unecho
