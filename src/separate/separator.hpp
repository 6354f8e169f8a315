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
};

/// Splits the microphone's spectrum into echo and near end. Allocates only on construction.
class Separator {
 public:
  virtual ~Separator() = default;

  /// Learns from one frame, and estimates its near end: E(k, n) in the paper.
  virtual void process(const FarFrame& far, const Spectrum& mic, Spectrum& near) noexcept = 0;

  /// Forgets everything.
  virtual void reset() noexcept = 0;

  /// Forgets past frames, and keeps the echo path.
  virtual void rewind() noexcept = 0;
};

}  // namespace unecho
