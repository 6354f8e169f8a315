#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "chain.hpp"
#include "delay/aligned_far.hpp"
#include "delay/delay_tracker.hpp"
#include "dsp/mic_channels.hpp"
#include "filter/loudspeaker.hpp"
#include "level/gain_control.hpp"
#include "network/weights.hpp"
#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// The canceller in whole hops: one render buffer, one delay tracker, one loudspeaker, and a
/// chain for each channel of the output. Live streams and recordings both run on it. Allocates only
/// on construction.
class Engine {
 public:
  /// Training gives other `weights`, which must outlive this.
  Engine(const Settings& settings, const NetworkWeights& weights = trained_weights());

  [[nodiscard]] RenderBuffer& buffer() noexcept { return buffer_; }
  [[nodiscard]] const RenderBuffer& buffer() const noexcept { return buffer_; }
  [[nodiscard]] DelayTracker& tracker() noexcept { return tracker_; }
  [[nodiscard]] const Alignment& alignment() const noexcept { return far_.alignment(); }
  [[nodiscard]] Chain& chain(std::size_t channel) noexcept { return *chains_[channel]; }

  /// Takes one interleaved hop, while the tracker has the buffer open. `out` is a frame less a
  /// hop behind `mic`.
  void process(std::span<const float> mic, std::span<float> out) noexcept;

  void set_removal(const Removal& removal) noexcept;

  /// Those of the microphone whose echo is reduced least, and faults at any. Counts no samples.
  [[nodiscard]] Stats stats() const noexcept;

  /// Prepares to hear the same recording from its start again, and keeps what was learnt.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  Grid grid_;
  bool paper_;
  DelayTracker tracker_;
  RenderBuffer& buffer_ = tracker_.buffer();
  AlignedFar far_;
  std::optional<Loudspeaker> loudspeaker_;  // The paper's methods have none.
  MicChannels mics_;
  std::vector<Feedback> feedback_;
  std::vector<std::unique_ptr<Chain>> chains_;
  std::optional<GainControl> gain_control_;
  std::size_t leader_ = 0;  // the microphone whose filter removes the most
  Floats hop_;
};

}  // namespace unecho
