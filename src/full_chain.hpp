#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "align/aligner.hpp"
#include "align/drift_tracker.hpp"
#include "chain.hpp"
#include "dsp/dc_blocker.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "echo_monitor.hpp"
#include "separate/echo_model.hpp"
#include "separate/level_meter.hpp"
#include "separate/source/source_model.hpp"
#include "suppress/suppressor.hpp"

namespace unecho {

/// Wires the stages together: align, separate, suppress.
class FullChain final : public Chain {
 public:
  explicit FullChain(const Settings& settings);

  void process(std::span<const float> far, std::span<const float> mic,
               std::span<float> out) noexcept override;
  void far_moved(int samples) noexcept override;
  void push_far(std::span<const float> far) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;
  [[nodiscard]] Stats stats() const noexcept override;

  // For training the source model.
  [[nodiscard]] const FrameTransform& transform() const noexcept { return transform_; }
  [[nodiscard]] const Cues& cues() const noexcept { return source_.cues(); }
  [[nodiscard]] const Spectrum& error() const noexcept { return separation_->error; }

 private:
  /// Returns whether the frame that ends with `mic` is free of muted hops.
  bool condition(std::span<const float> mic) noexcept;
  void align(std::span<const float> far) noexcept;

  Grid grid_;
  std::size_t taps_;
  DcBlocker dc_blocker_;
  SlidingFrame mic_frame_;
  FrameTransform transform_;
  Aligner aligner_;
  DriftTracker drift_;
  std::unique_ptr<EchoModel> model_;
  LevelMeter meter_;
  SourceModel source_;
  Suppressor suppressor_;
  EchoMonitor monitor_;
  OverlapAdd synthesis_;

  Floats mic_hop_;
  Spectrum mic_;
  Spectrum out_;
  const Separation* separation_ = nullptr;
  std::size_t samples_since_mute_;
};

}  // namespace unecho
