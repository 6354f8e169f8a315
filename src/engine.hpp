#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "chain.hpp"
#include "delay/aligned_far.hpp"
#include "delay/delay_controller.hpp"
#include "dsp/spike_filter.hpp"
#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// The canceller in whole hops: one render buffer, one delay controller, and a chain for each
/// microphone. Live streams and recordings both run on it. Allocates only on construction.
class Engine {
 public:
  Engine(const Settings& settings, bool offline);

  [[nodiscard]] RenderBuffer& buffer() noexcept { return buffer_; }
  [[nodiscard]] const RenderBuffer& buffer() const noexcept { return buffer_; }
  [[nodiscard]] DelayController& controller() noexcept { return controller_; }
  [[nodiscard]] const Alignment& alignment() const noexcept { return far_.alignment(); }

  /// Takes one interleaved hop, while the controller has the buffer open. `out` is a frame less a
  /// hop behind `mic`.
  void process(std::span<const float> mic, std::span<float> out) noexcept;

  void set_removal(const Removal& removal) noexcept;

  /// Those of the microphone that hears the most echo, but speech at any. Counts no samples.
  [[nodiscard]] Stats stats() const noexcept;

  /// Prepares to hear the same recording from its start again, and keeps what was learnt.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] std::span<float> mic_hop(std::size_t channel) noexcept;

  Grid grid_;
  bool paper_;
  RenderBuffer buffer_;
  DelayController controller_;
  AlignedFar far_;
  std::vector<SpikeFilter> spikes_;
  std::vector<std::unique_ptr<Chain>> chains_;
  Feedback feedback_;
  float removed_step_;
  Floats removed_;  // the share of its microphone that each filter has lately removed
  Floats mics_;     // one channel after the other
  Floats hop_;
};

}  // namespace unecho
