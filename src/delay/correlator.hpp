#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "delay/white_frames.hpp"
#include "dsp/fft.hpp"

namespace unecho {

/// Sets `sum` to `keep`·`sum` + `weight`·`mic`·conj(`far`), and returns its new energy.
float accumulate_cross_spectrum(const Spectrum& mic, const Spectrum& far, float weight, float keep,
                                Spectrum& sum) noexcept;

/// A running, whitened cross-correlation of mic and far (GCC-PHAT). Each lag of whole steps has a
/// cross-spectrum of its own, which ages only while the far end plays there, and which is turned
/// into a correlation only on demand. Allocates only on construction.
class Correlator {
 public:
  /// Holds `lags` consecutive lags at a time, which may be any.
  Correlator(const WhiteFrames& frames, std::size_t lags, double memory_frames);

  void add(std::int64_t lag, const WhiteFrames::Frame& mic, const WhiteFrames::Frame& far,
           float weight) noexcept;

  /// How many frames' worth of evidence the lag has.
  [[nodiscard]] float evidence(std::int64_t lag) const noexcept;

  /// Fills `lags` with those whose energy stands furthest above that of unrelated signals, and
  /// returns the part that it filled.
  [[nodiscard]] std::span<std::int64_t> likeliest(std::span<std::int64_t> lags) const noexcept;

  struct Peak {
    double offset = 0;  ///< Of mic behind far, in samples.
    float score = 0;    ///< About in standard deviations of chance.
    float rival = 0;  ///< The score of the best other match. A held pitch matches at every period.
    float evidence = 0;  ///< How many frames' worth the score rests on.
    /// Without a shape: how far most bins stand above chance, which is 1. It shows an echo that is
    /// all reverberation, and has no peak.
    float breadth = 0;
  };

  /// The best match within `reach` samples of `offset`, and within the lag that is nearest to it.
  /// With a `shape`, that is matched, and without one a single arrival of either sign.
  [[nodiscard]] Peak peak(double offset, double reach, const Spectrum* shape) noexcept;

  /// Moves `shape` by `step` toward that of the correlation around `offset`.
  void learn_shape(double offset, float step, Spectrum& shape) const noexcept;

  [[nodiscard]] std::int64_t lag_of(double offset) const noexcept;
  void clear() noexcept;

 private:
  struct Sum {
    std::int64_t lag = 0;
    float energy = 0;
    float chance = 0;  // what `energy` would be for unrelated signals
  };

  double step_;
  std::size_t first_bin_;
  float forgetting_;
  std::vector<Sum> sums_;
  std::vector<Spectrum> spectra_;
  Fft inverse_;
  Spectrum narrow_;
  Floats curve_;
};

}  // namespace unecho
