#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "chain.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "filter/declipper.hpp"
#include "filter/echo_gain.hpp"
#include "filter/echo_model.hpp"
#include "filter/fit_meter.hpp"
#include "filter/level_meter.hpp"
#include "filter/loudspeaker.hpp"
#include "low_latency_frames.hpp"
#include "network/residual_estimator.hpp"
#include "state/echo_state.hpp"
#include "suppress/divergence_guard.hpp"
#include "suppress/suppressor.hpp"

namespace unecho {

/// Wires the stages together: filter, judge, suppress.
class FullChain final : public Chain {
 public:
  /// Without a `loudspeaker`, one of the paper's methods is the filter.
  FullChain(const Settings& settings, const NetworkWeights& weights, Loudspeaker* loudspeaker);

  void process(AlignedFar& far, std::span<const float> mic, std::span<float> out,
               const Feedback* leader, Feedback& feedback) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;
  void set_removal(const Removal& removal) noexcept override { suppressor_.set(removal); }
  [[nodiscard]] Stats stats() const noexcept override;

  // For training the network.
  [[nodiscard]] const Floats& window() const noexcept { return transform_.window(); }
  [[nodiscard]] const Floats& output_window() const noexcept {
    return low_latency_ ? low_latency_->window() : window();
  }
  [[nodiscard]] ResidualEstimator& estimator() noexcept { return estimator_; }
  [[nodiscard]] const Suppressor& suppressor() const noexcept { return suppressor_; }
  [[nodiscard]] const Spectrum& output() const noexcept { return out_; }
  [[nodiscard]] const Separation& separation() const noexcept { return *separation_; }
  [[nodiscard]] const BandLevels& levels() const noexcept { return meter_.levels(); }

 private:
  void report(const Fit& fit, Feedback& feedback) const noexcept;

  Grid grid_;
  SlidingFrame mic_frame_;
  FrameTransform transform_;
  std::unique_ptr<EchoModel> model_;
  Declipper declipper_;
  EchoGain gain_;
  LevelMeter meter_;
  FitMeter fit_meter_;
  std::optional<LowLatencyFrames> low_latency_;
  OverlapAdd synthesis_;
  DivergenceGuard guard_;
  ResidualEstimator estimator_;
  Suppressor suppressor_;
  EchoState state_;

  Floats mic_hop_;
  Spectrum mic_;
  Spectrum out_;
  Separation* separation_ = nullptr;
};

}  // namespace unecho
