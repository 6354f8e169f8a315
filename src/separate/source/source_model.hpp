#pragma once

#include <algorithm>

#include "dsp/fast_math.hpp"
#include "separate/source/cues.hpp"
#include "separate/source/network.hpp"
#include "separate/source/noise_floor.hpp"

namespace unecho {

/// Judges, in each band, how much of the error is the near end and how much is residual echo.
/// The echo model learns by that judgement, and the suppressor acts on it.
class SourceModel {
 public:
  explicit SourceModel(const Grid& grid)
      : noise_floor_(grid), extractor_(grid), network_(kTrainedWeights, Bands(grid).count()) {}

  /// Frames that are not `live` are partly muted.
  void observe(const BandLevels& levels, const EchoEvidence& evidence, bool live) noexcept {
    if (live) {
      noise_floor_.observe(levels.error, residual_share_);
    } else if (was_live_) {
      noise_floor_.lower();
    }
    was_live_ = live;
    extractor_.observe(levels, noise(), evidence);
    const SourceEstimate& estimate = network_.step(cues());
    std::transform(estimate.residual_share.begin(), estimate.residual_share.end(),
                   residual_share_.begin(), [](float logit) { return fast_sigmoid(logit); });
    near_gain_ = estimate.near_gain;
  }

  /// Between 0 and 1: the part of the error's power that is echo.
  [[nodiscard]] const BandValues& residual_share() const noexcept { return residual_share_; }
  /// As a logit: the gain that best leaves the near end alone in the error.
  [[nodiscard]] const BandValues& near_gain() const noexcept { return near_gain_; }
  [[nodiscard]] const BandValues& noise() const noexcept { return noise_floor_.power(); }
  [[nodiscard]] const Cues& cues() const noexcept { return extractor_.cues(); }

  void reset() noexcept {
    noise_floor_.reset();
    extractor_.reset();
    network_.reset();
    residual_share_ = {};
    near_gain_ = {};
    was_live_ = false;
  }

 private:
  NoiseFloor noise_floor_;
  CueExtractor extractor_;
  Network network_;
  BandValues residual_share_{};
  BandValues near_gain_{};
  bool was_live_ = false;
};

}  // namespace unecho
