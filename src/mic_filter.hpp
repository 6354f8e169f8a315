#pragma once

#include <memory>
#include <optional>
#include <span>

#include "delay/aligned_far.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "filter/declipper.hpp"
#include "filter/echo_gain.hpp"
#include "filter/echo_model.hpp"
#include "filter/fit_meter.hpp"
#include "filter/level_meter.hpp"
#include "filter/loudspeaker.hpp"
#include "low_latency_frames.hpp"
#include "settings.hpp"
#include "state/echo_state.hpp"
#include "suppress/divergence_guard.hpp"

namespace unecho {

/// A frame after the subtraction, as the network and the suppressor take it.
struct FilteredFrame {
  Spectrum& kept;        ///< In the output's frames: the microphone less the echo estimate,
  const Spectrum& echo;  ///< and that estimate.
  const Separation& separation;
  const BandLevels& levels;
  const Fit& fit;
  const EchoState& state;
};

/// The stages that every microphone needs for itself: its echo is estimated and subtracted.
/// Allocates only on construction.
class MicFilter {
 public:
  /// Without a `loudspeaker`, one of the paper's methods is the filter.
  MicFilter(const Settings& settings, Loudspeaker* loudspeaker);

  /// Takes the next hop. What follows describes the frame that ends with it.
  void subtract(AlignedFar& far, std::span<const float> mic) noexcept;

  [[nodiscard]] FilteredFrame frame() noexcept {
    return {kept_, echo(), separation(), levels(), fit(), state_};
  }
  [[nodiscard]] const Spectrum& kept() const noexcept { return kept_; }
  [[nodiscard]] const Spectrum& echo() const noexcept {
    return low_latency_ ? low_latency_->echo() : separation_->echo;
  }
  [[nodiscard]] const Separation& separation() const noexcept { return *separation_; }
  [[nodiscard]] const BandLevels& levels() const noexcept { return meter_.levels(); }
  [[nodiscard]] const Fit& fit() const noexcept { return fit_meter_.fit(); }
  [[nodiscard]] const EchoState& state() const noexcept { return state_; }

  /// Learns from the frame, and from what became of it. See EchoModel::adapt for `leads`.
  void adapt(const Alignment& alignment, const EchoState::Output& output, const Steering& steering,
             bool leads) noexcept;
  void report(Feedback& feedback) const noexcept;

  [[nodiscard]] const Floats& window() const noexcept { return transform_.window(); }
  [[nodiscard]] const Floats& output_window() const noexcept {
    return low_latency_ ? low_latency_->window() : window();
  }
  [[nodiscard]] Floats synthesis_window() const {
    return low_latency_ ? low_latency_->synthesis_window() : window();
  }

  /// Forgets past frames, and keeps the echo path.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  Grid grid_;
  SlidingFrame mic_frame_;
  FrameTransform transform_;
  std::unique_ptr<EchoModel> model_;
  Declipper declipper_;
  EchoGain gain_;
  LevelMeter meter_;
  FitMeter fit_meter_;
  std::optional<LowLatencyFrames> low_latency_;
  DivergenceGuard guard_;
  EchoState state_;

  Floats mic_hop_;
  Spectrum mic_;
  Spectrum kept_;
  Separation* separation_ = nullptr;
};

}  // namespace unecho
