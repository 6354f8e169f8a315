#pragma once

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"

namespace unecho {

/// Measures in each band whether one signal has lately risen and fallen with another. Residual echo
/// follows the echo in this way however distorted it is, and a sound at the near end does not.
class EnvelopeMatch {
 public:
  explicit EnvelopeMatch(const Grid& grid);

  /// Takes the powers of both.
  void observe(const BandValues& signal, const BandValues& reference) noexcept;

  /// From −1 to 1. It fades to 0 while either is steady.
  [[nodiscard]] const BandValues& correlation() const noexcept { return s_.correlation; }

  void reset() noexcept { s_ = {}; }

 private:
  float mean_step_;
  float product_step_;

  struct State {
    BandValues signal_mean{};  // of the magnitude
    BandValues reference_mean{};
    BandValues signal_square{};  // of its swing
    BandValues reference_square{};
    BandValues product{};
    BandValues correlation{};
  } s_;
};

}  // namespace unecho
