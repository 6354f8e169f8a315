#pragma once

#include <span>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The far-end signal that lines up with one frame of the microphone.
struct FarFrame {
  /// One frame of each channel, not windowed.
  std::span<const std::span<const float>> channels;
  /// Multiplies every spectrum made from those samples, to delay it by a fraction of a sample.
  /// Null for no delay.
  const Spectrum* shift = nullptr;
  /// By how many samples the delay grows in each sample of the frame.
  float stretch = 0;
};

}  // namespace unecho
