#pragma once

#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "dsp/stft.hpp"
#include "filter/echo_model.hpp"
#include "paper/paper_separator.hpp"
#include "settings.hpp"

namespace unecho {

/// Lets one of the paper's methods run inside the full chain. It learns by its own rules.
class PaperModel final : public EchoModel {
 public:
  PaperModel(const Settings& settings, const Grid& grid, const Floats& window);

  Separation& separate(AlignedFar& far, const Spectrum& mic) noexcept override;
  void adapt(const BandLevels& /*levels*/, const Steering& /*steering*/,
             bool /*leads*/) noexcept override {}
  void rewind() noexcept override;
  void reset() noexcept override;

 private:
  void remember(const FarFrame& far) noexcept;

  PaperSeparator separator_;
  FrameTransform transform_;
  float excitation_step_;
  float residual_keep_;
  Floats mix_;
  SpectrumRing<Spectrum> history_;
  Separation separation_;
};

}  // namespace unecho
