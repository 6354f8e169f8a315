#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "filter/echo_path.hpp"
#include "filter/hop_synthesis.hpp"
#include "filter/loudspeaker.hpp"
#include "filter/near_variance.hpp"
#include "filter/partial_update.hpp"
#include "filter/process_noise.hpp"

namespace unecho {

/// The default method for one microphone: the loudspeaker's curve, followed by an echo path in each
/// bin. This is the paper's equation (5) before the curve's coefficients are merged into the path.
/// A second loudspeaker that plays the same sound gets a second path, which works only while it is
/// needed.
class Bilinear final : public EchoModel {
 public:
  /// `loudspeaker` must outlive this, and have played each hop before it is separated.
  Bilinear(const Grid& grid, Loudspeaker& loudspeaker);

  Separation& separate(AlignedFar& far, const Spectrum& mic) noexcept override;
  void predict_hop(std::span<float> echo) noexcept override;
  void adapt(const BandLevels& levels, const Steering& steering, bool leads) noexcept override;
  void rewind() noexcept override;
  void reset() noexcept override;

 private:
  [[nodiscard]] std::span<EchoPath> paths() noexcept { return std::span(paths_).first(arrivals_); }
  void follow(const Alignment& alignment) noexcept;
  void filter(const Spectrum& mic) noexcept;
  void add_second_path() noexcept;

  Loudspeaker& loudspeaker_;
  Bands bands_;
  std::optional<HopSynthesis> synthesis_;
  PartialUpdate partial_update_;
  std::array<EchoPath, AlignedFar::kArrivals> paths_;
  NearVariance variance_;
  ProcessNoise process_noise_;

  std::size_t arrivals_ = 1;
  std::span<const std::size_t> learning_;  // groups of bins
  Separation sum_;                         // of both paths
  Separation* separation_ = nullptr;
  Spectrum taught_error_;
  Floats change_;
  Floats change_limit_;

  float background_ = 0;  // power
  float background_rise_;
  std::size_t frame_hops_;
  std::size_t hops_to_skip_ = 0;  // whose frames begin before the recording
};

}  // namespace unecho
