#pragma once

#include <random>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Learns the steady background in each bin, and makes noise like it. Allocates only on
/// construction.
class ComfortNoise {
 public:
  /// A hop of `grid` lies between two observations. `scale` is OverlapAdd::noise_scale.
  ComfortNoise(const Grid& grid, float scale);

  /// Takes the power of each bin and of each band, and the least that each band has lately had.
  void observe(const Floats& power, const BandValues& band_power, const BandValues& floor) noexcept;
  /// Takes the place of that while the microphone is digitally silent.
  void observe_silence() noexcept;
  [[nodiscard]] const Floats& background() const noexcept { return background_; }

  /// Adds to each bin its share `holes` of the background's power, times its band's `level`.
  /// Returns the sum of those powers.
  float fill(const Floats& holes, const BandValues& level, Spectrum& frame) noexcept;

  void reset() noexcept;

 private:
  Bands bands_;
  float step_;
  float scale_;
  float interval_s_;
  float silent_s_ = 0;
  float withheld_s_ = 0;
  BandValues evidence_{};
  Floats background_;
  Floats steps_;
  Floats scratch_;
  Floats white_;  // read from a random place in each frame
  std::minstd_rand random_;
};

}  // namespace unecho
