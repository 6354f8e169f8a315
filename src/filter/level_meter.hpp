#pragma once

#include <array>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// Sums a separated frame into bands. Allocates only on construction.
class LevelMeter {
 public:
  explicit LevelMeter(const Grid& grid);

  /// A frame that is not `usable` leaves the coupling alone. The result is valid until the next
  /// call.
  const BandLevels& measure(const Spectrum& mic, const Separation& frame,
                            const Alignment& alignment, bool usable) noexcept;

  [[nodiscard]] const BandLevels& levels() const noexcept { return levels_; }

  void reset() noexcept;

 private:
  void update_coupling(bool echo_known) noexcept;

  Bands bands_;
  float coupling_step_;
  std::array<Floats, 5> terms_;
  BandValues mic_by_excitation_{};
  BandValues excitation_squared_{};
  float broadband_ = 0;  // the coupling of all bands, in amplitude
  BandLevels levels_;
};

}  // namespace unecho
