#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// Sums a separated frame into bands. Allocates only on construction.
class LevelMeter {
 public:
  explicit LevelMeter(const Grid& grid);

  /// A frame that is not `live` leaves the coupling alone. The result is valid until the next call.
  const BandLevels& measure(const Spectrum& mic, const Separation& frame, bool live) noexcept;

  [[nodiscard]] const BandLevels& levels() const noexcept { return levels_; }

  void reset() noexcept;

  /// Averages over the last frames, in each bin.
  struct Averages {
    float step;
    Floats error_power;
    Floats echo_power;
    Floats far_power;
    Spectrum error_by_echo;
    Spectrum error_by_far;
  };

 private:
  void update_coupling() noexcept;

  Bands bands_;
  float coupling_step_;
  Averages averages_;
  Floats terms_;
  BandValues mic_by_excitation_{};
  BandValues excitation_squared_{};
  BandLevels levels_;
};

}  // namespace unecho
