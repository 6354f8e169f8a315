#include "low_latency_frames.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "filter/declipper.hpp"

namespace unecho {
namespace {

/// A longer fall leaks less between bins, and makes the synthesis window amplify errors.
constexpr double kFallOverlaps = 2.5;

/// A quarter of a sine that rises over `length` samples, and then stays at 1.
double sine_ramp(std::size_t sample, double length) {
  return std::sin(std::numbers::pi / 2 *
                  std::min(1.0, (static_cast<double>(sample) + 0.5) / length));
}

Floats lopsided_window(std::size_t length, std::size_t overlap) {
  const double fall = kFallOverlaps * static_cast<double>(overlap);
  Floats window(length);
  for (std::size_t i = 0; i < length; ++i) {
    const double rise = sine_ramp(i, static_cast<double>(length) - fall);
    window[i] = static_cast<float>(rise * std::sqrt(rise) * sine_ramp(length - 1 - i, fall));
  }
  return window;
}

}  // namespace

LowLatencyFrames::LowLatencyFrames(const Grid& grid, std::size_t overlap_samples)
    : overlap_(overlap_samples),
      transform_(lopsided_window(grid.frame_samples, overlap_samples)),
      echo_hop_(grid.hop_samples),
      echo_frame_(grid.frame_samples),
      mic_frame_(grid.frame_samples),
      mic_(grid.bins),
      echo_(grid.bins) {}

/// Times the analysis window, it fades from one frame's last hop to the next one's.
Floats LowLatencyFrames::synthesis_window() const {
  const std::size_t length = window().size();
  const std::size_t used = echo_hop_.size() + overlap_;
  Floats synthesis(length);
  for (std::size_t i = 0; i < used; ++i) {
    const double fade = sine_ramp(std::min(i, used - 1 - i), static_cast<double>(overlap_));
    synthesis[length - 1 - i] = static_cast<float>(fade * fade / window()[length - 1 - i]);
  }
  return synthesis;
}

void LowLatencyFrames::analyse(std::span<const float> mic_frame,
                               std::span<const float> clipped_sides, float echo_gain) noexcept {
  transform_(echo_frame_.push(echo_hop_), echo_);
  if (!clipped_sides.empty()) {
    std::copy(mic_frame.begin(), mic_frame.end(), mic_frame_.begin());
    declip(clipped_sides, echo_frame_.samples(), echo_gain, mic_frame_);
    mic_frame = mic_frame_;
  }
  transform_(mic_frame, mic_);
  for (Floats* part : {&echo_.re, &echo_.im}) {
    for (float& value : *part) {
      value *= echo_gain;
    }
  }
}

}  // namespace unecho
