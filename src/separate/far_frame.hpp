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
};

/// A change of the far end's delay, as an echo model sees it.
struct Realignment {
  int hops;     ///< The room response now lies this many taps earlier.
  bool jumped;  ///< The echo itself moved a moment ago, so what was learnt since is wrong.

  /// Whether the taps no longer fit the frames that they hold.
  [[nodiscard]] bool moves_taps() const noexcept { return hops != 0 || jumped; }
};

}  // namespace unecho
