#pragma once

#include <span>

#include "delay/cues.hpp"
#include "delay/delay_belief.hpp"
#include "dsp/fft.hpp"
#include "dsp/peak.hpp"

namespace unecho {

/// The observation model: how much likelier a frame of the microphone is with the echo of a far-end
/// frame than with no echo. It also learns the echo's spectrum, which makes all arrivals of a
/// known echo one sharp peak. Times are in samples. Allocates only on construction.
class LagOdds {
 public:
  explicit LagOdds(const Grid& grid);

  [[nodiscard]] double lag_samples() const noexcept { return lag_samples_; }

  /// Takes the microphone's frame for what follows. A block's middle lag is then `late` behind its
  /// far-end frame. The echo is the known one with the probability `known`.
  void prepare(const Cues& mic, double late, float known) noexcept;
  /// For all of a block, from the onsets alone.
  [[nodiscard]] float of_block(const Cues& mic, const FarCues::Frame& far) const noexcept;
  /// What the phases add to `of_block` at each lag.
  const DelayBelief::Lags& of_lags(const FarCues::Frame& far) noexcept;
  /// The best correlation among those lags, in deviations of chance.
  [[nodiscard]] float score() const noexcept { return peak_of({curve_.data(), odds_.size()}); }

  /// Moves the known spectrum by `step` toward that of an echo `late` behind `far`.
  void learn(const Cues& mic, const FarCues::Frame& far, double late, float step) noexcept;
  /// From 0 to 1: how much of the microphone that spectrum explains.
  [[nodiscard]] float coherence() const noexcept { return power_of(known_) / Cues::kBins; }
  /// Refers the known spectrum to its strongest arrival, and returns how much later that is.
  double centre() noexcept;
  void reset() noexcept;

 private:
  void advance(Spectrum& spectrum, double by) noexcept;
  void widen(const Spectrum& spectrum) noexcept;
  /// Sets `curve_` to the correlation of the cross-spectrum in `wide_`, over its deviation by
  /// chance.
  void correlate() noexcept;
  /// Of that correlation.
  [[nodiscard]] float kurtosis() noexcept;

  double lag_samples_;
  float weight_ = 1;  // of the frame's evidence
  Fft fft_;
  Spectrum known_{Cues::kBins};
  Spectrum matched_{Cues::kBins};
  Spectrum ramp_{Cues::kBins};
  Spectrum wide_;
  Floats curve_;
  DelayBelief::Lags odds_{};
};

}  // namespace unecho
