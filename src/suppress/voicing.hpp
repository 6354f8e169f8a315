#pragma once

#include <cstddef>

#include "dsp/bands.hpp"
#include "dsp/fft.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Measures whether a sound has a pitch, as vowels have and knocks do not.
/// Allocates only on construction.
class Voicing {
 public:
  /// `window` is the one that the spectra are made with.
  Voicing(const Grid& grid, const Floats& window);

  /// The highest autocorrelation of the last frames at the period of a voice. Noise stays below
  /// about 0.45. The sound is `spectrum`, with the amplitude of each band times its `gain`.
  float measure(const Spectrum& spectrum, const BandValues& gain) noexcept;

  /// Forgets the last frames.
  void reset() noexcept { clear(average_); }

 private:
  void flatten(const Spectrum& spectrum, const BandValues& gain) noexcept;

  Bands bands_;
  std::size_t bins_;
  std::size_t reach_bins_;  // of the envelope, to either side
  float step_;
  Fft fft_;
  Floats lag_weights_;  // zero where no voice has its period

  Floats power_;  // with `reach_bins_` of zeros at either end
  Floats envelope_;
  Spectrum flat_;
  Floats correlation_;
  Floats average_;
};

}  // namespace unecho
