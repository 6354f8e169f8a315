#pragma once

#include <array>
#include <span>

#include "dsp/fft.hpp"
#include "dsp/grid.hpp"

namespace unecho {

/// Gives the newest hop of a signal from the two frames that will have it beside their middle:
/// those that end one and two hops from now. A frame has four hops. Allocates only on construction.
class HopSynthesis {
 public:
  static constexpr std::size_t kFramesAhead = 2;

  HopSynthesis(const Grid& grid, const Floats& window);

  /// Where the spectrum of the frame `ahead` hops from now is summed up. `finish` clears it.
  [[nodiscard]] Spectrum& frame(std::size_t ahead) noexcept { return frames_[ahead - 1]; }
  void finish(std::span<float> hop) noexcept;

 private:
  Fft fft_;
  std::array<Spectrum, kFramesAhead> frames_;
  Spectrum advance_;  // by a hop
  Floats samples_;
  Floats scale_;
};

}  // namespace unecho
