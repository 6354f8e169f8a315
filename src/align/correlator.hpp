#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/fft.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "dsp/stft.hpp"

namespace unecho {

/// Sets `sum` to `keep`·`sum` + `mic`·conj(`far`), and returns its new energy.
float accumulate_cross_spectrum(const Spectrum& mic, const Spectrum& far, float keep,
                                Spectrum& sum) noexcept;

/// A running, whitened cross-correlation of mic and far (GCC-PHAT).
///
/// Lags are cut into segments of half a block. Each has a cross-spectrum of its own, which ages
/// only while the far end plays, and which is turned into a correlation only on demand.
class Correlator {
 public:
  Correlator(int sample_rate_hz, std::size_t max_lag_samples);

  /// The segments from `first` up to and including `last`.
  struct Range {
    std::size_t first;
    std::size_t last;
  };

  /// Takes the next samples of both. Returns whether they completed a block, which then counts in
  /// the segments of `range` alone.
  bool push(std::span<const float> far, std::span<const float> mic, Range range) noexcept;

  [[nodiscard]] std::size_t segments() const noexcept { return sums_.size(); }
  [[nodiscard]] double segment_samples() const noexcept {
    return static_cast<double>(grid_.hop_samples);
  }
  [[nodiscard]] double block_s() const noexcept { return grid_.hop_s; }

  /// Between 0 and 1: how much evidence the latest block gave on this lag.
  [[nodiscard]] float activity(std::size_t segment) const noexcept {
    return activity_[segment] * mic_activity_;
  }

  /// The segment whose energy stands furthest above that of unrelated signals.
  [[nodiscard]] std::size_t likeliest_segment() const noexcept;

  /// The magnitude of the correlation around one segment, valid until the next call.
  struct Curve {
    std::span<const float> scores;  ///< In standard deviations of chance.
    double first_lag_samples;
    double step_samples;
  };
  [[nodiscard]] Curve curve(std::size_t segment) noexcept;

  void reset() noexcept;

 private:
  void add_block(Range range) noexcept;
  /// Returns the mean power of the result.
  float whiten(std::span<const float> block, Floats& usual_power, Spectrum& white) noexcept;

  Grid grid_;
  std::size_t first_bin_;
  std::size_t end_bin_;
  FrameTransform transform_;
  Fft inverse_;

  Floats far_block_;
  Floats mic_block_;
  std::size_t filled_ = 0;
  Floats far_usual_power_;
  Floats mic_usual_power_;
  SpectrumRing far_white_;
  Spectrum mic_white_;
  std::vector<float> activity_;  // of the far end's blocks
  float mic_activity_ = 0;

  std::vector<Spectrum> sums_;
  std::vector<float> energy_;
  std::vector<float> chance_energy_;  // what `energy_` would be for unrelated signals

  Spectrum spectrum_;
  Spectrum narrow_;
  Floats correlation_;
  Floats scores_;
};

}  // namespace unecho
