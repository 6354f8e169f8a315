#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "dsp/stft.hpp"
#include "separate/bilinear/change_estimator.hpp"
#include "separate/bilinear/curve_learner.hpp"
#include "separate/bilinear/kalman_bank.hpp"
#include "separate/bilinear/near_variance.hpp"
#include "separate/bilinear/tap_layout.hpp"
#include "separate/bilinear/turns.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// The default method: one loudspeaker curve, followed by a room response in each bin.
/// This is the paper's equation (5) before the curve's coefficients are merged into the room.
class Bilinear final : public EchoModel {
 public:
  Bilinear(const Grid& grid, const Floats& window, std::size_t channels, std::size_t tail_hops);

  const Separation& separate(const FarFrame& far, const Spectrum& mic) noexcept override;
  void adapt(const BandLevels& levels, const BandValues& residual_share) noexcept override;
  void realign(const Realignment& change, std::optional<std::size_t> direct_tap) noexcept override;
  void remember(const FarFrame& far) noexcept override;
  void rewind() noexcept override;
  void reset() noexcept override;

 private:
  /// Passes a frame through the curve into the history. Returns its peak.
  float play(const FarFrame& far) noexcept;
  void keep_snapshot() noexcept;
  void move_taps(std::vector<Spectrum>& path, int hops) const noexcept;

  Grid grid_;
  Bands bands_;
  TapLayout layout_;
  Turns turns_;
  FrameTransform transform_;
  CurveLearner loudspeaker_;
  KalmanBank room_;
  NearVariance variance_;
  ChangeEstimator changes_;

  Floats played_;
  std::vector<SpectrumRing> history_;  // of each channel
  std::vector<const Spectrum*> references_;
  std::vector<float> profile_;
  std::size_t direct_tap_ = 0;
  std::span<const std::size_t> learning_;  // groups of bins
  Separation separation_;

  Floats change_;
  Floats change_limit_;

  // The room as it was one to two seconds of far-end sound ago, to go back to after a jump.
  std::array<std::vector<Spectrum>, 2> snapshots_;
  std::size_t frames_since_snapshot_ = 0;
};

}  // namespace unecho
