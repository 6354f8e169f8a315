#pragma once

#include <array>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// Measures how much of the filter's error the echo estimate and the far end could still explain.
/// Allocates only on construction.
class Coherence {
 public:
  explicit Coherence(const Grid& grid);

  /// Sums over each band.
  struct Sums {
    BandValues newest_far;    ///< Of its power,
    BandValues overlap;       ///< of |E|·|Ŷ|,
    BandValues recent_error;  ///< and of the error's recent power.
    BandValues with_echo;     ///< The part of that which Ŷ explains,
    BandValues with_far;      ///< and the part which the direct far end explains.
  };

  [[nodiscard]] Sums measure(const Separation& frame) noexcept;
  void reset() noexcept;

 private:
  /// Running averages of a reference's power, and of the error times its conjugate.
  struct Averages {
    Floats power;
    Spectrum product;
  };

  [[nodiscard]] BandValues explained(const Spectrum& error, const Spectrum& reference,
                                     float faintest, Averages& averages) noexcept;

  Bands bands_;
  float step_;
  Floats error_power_;
  Averages echo_;
  Averages far_;
  std::array<Floats, 2> terms_;
};

}  // namespace unecho
