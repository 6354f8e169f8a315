#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The recent past of a signal, from which any frame can be read in one piece.
class DelayLine {
 public:
  DelayLine(std::size_t max_delay_samples, std::size_t frame_samples, std::size_t hop_samples)
      : frame_samples_(frame_samples),
        length_(((max_delay_samples + frame_samples) / hop_samples + 1) * hop_samples),
        samples_(length_ + frame_samples) {}

  void push(std::span<const float> hop) noexcept {
    std::copy(hop.begin(), hop.end(), &samples_[end_]);
    if (end_ < frame_samples_) {
      std::copy(hop.begin(), hop.end(), &samples_[length_ + end_]);
    }
    end_ = (end_ + hop.size()) % length_;
  }

  /// The frame that ended `delay_samples` ago.
  [[nodiscard]] std::span<const float> frame(std::size_t delay_samples) const noexcept {
    const std::size_t first = (end_ + length_ - delay_samples - frame_samples_) % length_;
    return std::span(samples_).subspan(first, frame_samples_);
  }

  void reset() noexcept {
    clear(samples_);
    end_ = 0;
  }

 private:
  std::size_t frame_samples_;
  std::size_t length_;
  Floats samples_;  // a ring, followed by a copy of its first frame
  std::size_t end_ = 0;
};

}  // namespace unecho
