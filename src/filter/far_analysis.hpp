#pragma once

#include <cstddef>

#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "filter/far_frame.hpp"
#include "filter/loudspeaker_curve.hpp"

namespace unecho {

/// Gives the spectrum of a far-end frame as the loudspeaker plays it: through its curve, and by its
/// clock. Allocates only on construction.
class FarAnalysis {
 public:
  FarAnalysis(const Grid& grid, const Floats& window);

  /// Returns the size of the frame's largest sample.
  float operator()(const FarFrame& far, std::size_t channel, const LoudspeakerCurve& curve,
                   Spectrum& spectrum) noexcept;

 private:
  void stretch(float by, Spectrum& spectrum) noexcept;

  FrameTransform transform_;
  Floats played_;
  Spectrum moment_;
};

}  // namespace unecho
