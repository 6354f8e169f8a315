#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "chain.hpp"
#include "delay/drift_tracker.hpp"
#include "dsp/dc_blocker.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "echo_state.hpp"
#include "separate/echo_model.hpp"
#include "separate/level_meter.hpp"
#include "separate/source/source_model.hpp"
#include "suppress/suppressor.hpp"

namespace unecho {

/// Wires the stages together: filter, judge, suppress.
class FullChain final : public Chain {
 public:
  explicit FullChain(const Settings& settings);

  void process(AlignedFar& far, std::span<const float> mic, std::span<float> out,
               Feedback& feedback) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;
  [[nodiscard]] Stats stats() const noexcept override { return state_.stats(); }

  // For training the source model.
  [[nodiscard]] const FrameTransform& transform() const noexcept { return transform_; }
  [[nodiscard]] const Cues& cues() const noexcept { return source_.cues(); }
  [[nodiscard]] const Spectrum& error() const noexcept { return separation_->error; }

 private:
  void report(const BandLevels& levels, Feedback& feedback) const noexcept;

  Grid grid_;
  DcBlocker dc_blocker_;
  SlidingFrame mic_frame_;
  FrameTransform transform_;
  TimingMeter timing_;
  std::unique_ptr<EchoModel> model_;
  LevelMeter meter_;
  SourceModel source_;
  Suppressor suppressor_;
  EchoState state_;
  OverlapAdd synthesis_;

  Floats mic_hop_;
  Spectrum mic_;
  Spectrum out_;
  const Separation* separation_ = nullptr;
};

}  // namespace unecho
