#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "delay/byte_spectra.hpp"
#include "delay/white_frames.hpp"
#include "dsp/fft.hpp"

namespace unecho {

/// A match between the microphone and the far end.
struct Peak {
  double offset = 0;   ///< Of mic behind far, in samples.
  float score = 0;     ///< About in standard deviations of chance.
  float rival = 0;     ///< The score of the best other match. A held pitch matches at every period.
  float evidence = 0;  ///< How many frames' worth the score rests on.
  /// Without a shape: whether most bins stand above chance. That shows an echo that is all
  /// reverberation, and has no peak.
  bool broad = false;
  double stretch = 0;  ///< By how much the offset was taken to grow in each sample.
};

/// A running, whitened cross-correlation of mic and far (GCC-PHAT). Each lag of whole steps has a
/// cross-spectrum of its own, which ages only while the far end plays there, and which is turned
/// into a correlation only on demand. Allocates only on construction.
class Correlator {
 public:
  /// Holds as many consecutive lags at a time as `frames` keeps, which may be any.
  Correlator(const WhiteFrames& frames, double memory_frames);

  /// Moves on by a step, in which every offset has grown by `stretch` for each sample.
  void advance(double stretch) noexcept;
  void add(std::int64_t lag, const WhiteFrames::Mic& mic, const WhiteFrames::Far& far,
           float weight) noexcept;

  /// How many frames' worth of evidence the lag has.
  [[nodiscard]] float evidence(std::int64_t lag) const noexcept;

  /// Fills `lags` with those that look least like unrelated signals, and returns the part that it
  /// filled.
  [[nodiscard]] std::span<std::int64_t> likeliest(std::span<std::int64_t> lags) const noexcept;

  /// The best match within `reach` samples of `offset`, and within the lag that is nearest to it.
  /// With a `shape`, that is matched, and without one a single arrival of either sign.
  [[nodiscard]] Peak peak(double offset, double reach, const Spectrum* shape) noexcept;

  /// Moves `shape` by `step` toward that of the correlation around `offset`.
  void learn_shape(double offset, float step, Spectrum& shape) noexcept;

  [[nodiscard]] std::int64_t lag_of(double offset) const noexcept;
  void clear() noexcept;

 private:
  struct Sum {
    std::int64_t lag = 0;
    float unit = 0;  // of its bytes
    float energy = 0;
    float chance = 0;   // what `energy` would be for unrelated signals
    float promise = 0;  // that the lag holds a peak
  };

  /// Sets `cross_` to a lag's cross-spectrum, with the correlation moved `earlier` by samples.
  const Sum& load(std::int64_t lag, double earlier) noexcept;
  [[nodiscard]] bool is_broad(const Sum& sum) noexcept;
  /// Multiplies `cross_` by conj(`shape`). Returns the deviation of its correlation by chance.
  [[nodiscard]] float match(const Sum& sum, const Spectrum* shape) noexcept;

  double step_;
  std::size_t first_bin_;
  float forgetting_;
  std::vector<Sum> sums_;
  ByteSpectra spectra_;
  double stretch_ = 0;
  double slid_ = 0;      // how far the offsets have grown since the sums were begun
  Spectrum steadied_;    // the microphone's frame without that growth,
  bool steady_ = false;  // once it has been made in this step
  Spectrum cross_;
  Spectrum ramp_;
  Fft inverse_;
  Spectrum narrow_;
  Floats curve_;
};

}  // namespace unecho
