#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// A mask-based MVDR beamformer, which needs no geometry. In each bin it keeps the covariances
/// between the microphones of the voice, Φv, and of the rest, Φr. Its weights are Φr⁻¹·Φv·u, where
/// u picks the reference microphone. They are scaled to leave the voice that microphone's power and
/// phase. Allocates only on construction.
class Beamformer {
 public:
  static constexpr std::size_t kMostMics = 8;
  /// One frame of each microphone.
  using Frames = std::array<const Spectrum*, kMostMics>;
  using MicSet = std::bitset<kMostMics>;

  /// A hop of `grid` is the time between calls of `steer`.
  Beamformer(const Grid& grid, std::size_t mics);

  /// Learns from `frames`. `mask` is from 0 to 1: how much of each bin's amplitude is voice.
  void steer(const Frames& frames, const Floats& mask, std::size_t reference,
             MicSet left_out = {}) noexcept;
  /// Until it is steered, the beam is the first microphone.
  void apply(const Frames& frames, Spectrum& beam) const noexcept;

  void reset() noexcept;

  /// What the kernels work on.
  struct State {
    float voice_step;
    float rest_step;
    float decay_step;
    std::vector<Spectrum> voice;  // the lower triangle, row by row
    std::vector<Spectrum> rest;
    std::vector<Spectrum> weights;
    Floats recent_power;
  };

 private:
  State state_;
};

}  // namespace unecho
