#pragma once

#include "delay/cues.hpp"
#include "delay/delay_belief.hpp"
#include "dsp/peak.hpp"

namespace unecho {

/// The observation model: how much likelier a frame of the microphone is with the echo of a far-end
/// frame than with no echo. Allocates only on construction.
class LagOdds {
 public:
  static constexpr std::size_t kPoints = 4 * DelayBelief::kLags;  ///< Lags in a frame.

  /// Takes the microphone's frame for what follows. A block's first lag is then `late` lags behind
  /// its far-end frame.
  void prepare(const Cues& mic, double late) noexcept;
  /// For all of a block, from the onsets alone. The evidence counts with `weight`, from 0 to 1.
  [[nodiscard]] float of_block(const Cues& far, float weight) const noexcept;
  /// What the phases add to `of_block` at each lag.
  const DelayBelief::Lags& of_lags(const Cues& far, float weight) noexcept;
  /// The correlation behind those odds, in deviations of chance, at any lag and at the block's
  /// best.
  [[nodiscard]] float score(std::size_t lag) const noexcept { return curve_[lag % kPoints]; }
  [[nodiscard]] float score() const noexcept { return peak_of({curve_.data(), odds_.size()}); }

 private:
  /// Sets `curve_` to the correlation of the cross-spectrum in `wide_`, over its chance deviation.
  void correlate() noexcept;
  /// Of that correlation.
  [[nodiscard]] float kurtosis() noexcept;

  const Cues* mic_ = nullptr;
  float weight_ = 1;  // of the frame's evidence
  Fft fft_{kPoints};
  Spectrum matched_{Cues::kBins};
  Spectrum ramp_{Cues::kBins};
  Spectrum wide_{fft_.bins()};
  Floats curve_ = Floats(kPoints);
  DelayBelief::Lags odds_{};
};

}  // namespace unecho
