#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "dsp/samples.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Delays a signal in place by a fixed number of samples, which may be zero.
class FixedDelay {
 public:
  explicit FixedDelay(std::size_t delay_samples) : held_(delay_samples) {}

  void process(std::span<float> samples) noexcept {
    while (!held_.empty() && !samples.empty()) {
      const auto piece = take_front(samples, held_.size() - oldest_);
      std::swap_ranges(piece.begin(), piece.end(), &held_[oldest_]);
      oldest_ = (oldest_ + piece.size()) % held_.size();
    }
  }

  void reset() noexcept { clear(held_); }

 private:
  Floats held_;
  std::size_t oldest_ = 0;
};

}  // namespace unecho
