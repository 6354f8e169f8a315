#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Subtracts a slow running mean. Its corner is so low that it leaves the voice's phase alone.
class DcBlocker {
 public:
  explicit DcBlocker(const Grid& grid) : settled_step_(grid.step(kMeanTimeS)) {}

  /// A hop that is not `usable` leaves the mean as it is.
  void process(std::span<const float> hop, std::span<float> out, bool usable = true) noexcept {
    const auto size = static_cast<float>(hop.size());
    const float mean = usable ? sum_of(hop) / size : offset_;
    if (step_ == 1) {
      offset_ = mean;
    }
    const float slope = step_ * (mean - offset_) / size;
    for (int i = 0; i < static_cast<int>(hop.size()); ++i) {
      out[i] = hop[i] - (offset_ + slope * static_cast<float>(i));
    }
    offset_ += slope * size;
    // The first hops are averaged evenly, so that an offset is gone at once.
    step_ = std::max(settled_step_, step_ / (1 + step_));
  }

  void reset() noexcept {
    offset_ = 0;
    step_ = 1;
  }

 private:
  static constexpr double kMeanTimeS = 0.2;

  float settled_step_;
  float step_ = 1;
  float offset_ = 0;
};

}  // namespace unecho
