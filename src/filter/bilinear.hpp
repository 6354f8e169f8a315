#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/curve_learner.hpp"
#include "filter/echo_model.hpp"
#include "filter/echo_path.hpp"
#include "filter/far_analysis.hpp"
#include "filter/hop_synthesis.hpp"
#include "filter/near_variance.hpp"
#include "filter/partial_update.hpp"
#include "filter/process_noise.hpp"

namespace unecho {

/// The default method: one loudspeaker curve, followed by an echo path in each bin. This is the
/// paper's equation (5) before the curve's coefficients are merged into the path. A second
/// loudspeaker that plays the same sound gets a second path, which works only while it is needed.
class Bilinear final : public EchoModel {
 public:
  Bilinear(const Grid& grid, const Floats& window, std::size_t channels, std::size_t tail_hops,
           bool low_latency);

  const Separation& separate(AlignedFar& far, const Spectrum& mic) noexcept override;
  void predict_hop(std::span<float> echo) noexcept override;
  void adapt(const BandLevels& levels, const Steering& steering) noexcept override;
  void rewind() noexcept override;
  void reset() noexcept override;

 private:
  [[nodiscard]] std::span<EchoPath> paths() noexcept { return std::span(paths_).first(arrivals_); }
  void follow(const Alignment& alignment) noexcept;
  /// Brings the history of one arrival up to date. Returns the peak of the frames that it made.
  float play(AlignedFar& far, std::size_t arrival) noexcept;
  void listen_to_loudspeaker(AlignedFar& far, float peak) noexcept;
  void add_second_path() noexcept;

  Grid grid_;
  Bands bands_;
  std::size_t frames_ahead_;
  std::optional<HopSynthesis> synthesis_;
  PartialUpdate partial_update_;
  FarAnalysis analysis_;
  std::array<EchoPath, AlignedFar::kArrivals> paths_;
  CurveLearner loudspeaker_;
  NearVariance variance_;
  ProcessNoise process_noise_;

  std::size_t arrivals_ = 1;
  std::size_t first_whole_tap_ = 0;
  std::span<const std::size_t> learning_;  // groups of bins
  Separation sum_;                         // of both paths
  Separation* separation_ = nullptr;
  Floats change_;
  Floats change_limit_;

  std::array<CurveFit, 2> curve_checkpoints_{};
  std::size_t hops_since_checkpoint_ = 0;
  double unanswered_s_ = 0;  // as of the last hop
};

}  // namespace unecho
