#pragma once

#include <span>

#include "dsp/grid.hpp"
#include "dsp/stft.hpp"

namespace unecho {

/// The frames that the output is made from with `low_latency`. Their window rises slowly and falls
/// quickly, so the newest hop can be finished almost at once. Such a window would ruin a filter
/// that treats bins apart, so the echo estimate comes as samples. Allocates only on construction.
class LowLatencyFrames {
 public:
  /// The output is `overlap_samples` behind the input.
  LowLatencyFrames(const Grid& grid, std::size_t overlap_samples);

  [[nodiscard]] const Floats& window() const noexcept { return transform_.window(); }
  [[nodiscard]] Floats synthesis_window() const;

  /// Where the echo estimate for the next hop goes.
  [[nodiscard]] std::span<float> echo_hop() noexcept { return echo_hop_; }

  /// Takes the microphone's frame that ends with that hop, and a gain for the whole estimate.
  void analyse(std::span<const float> mic_frame, std::span<const float> clipped_sides,
               float echo_gain) noexcept;
  [[nodiscard]] const Spectrum& mic() const noexcept { return mic_; }
  [[nodiscard]] const Spectrum& echo() const noexcept { return echo_; }

  void reset() noexcept { echo_frame_.reset(); }

 private:
  std::size_t overlap_;
  FrameTransform transform_;
  Floats echo_hop_;
  SlidingFrame echo_frame_;
  Floats mic_frame_;
  Spectrum mic_;
  Spectrum echo_;
};

}  // namespace unecho
