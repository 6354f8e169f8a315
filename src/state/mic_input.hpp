#pragma once

#include <cstddef>
#include <span>

#include "dsp/dc_blocker.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"

namespace unecho {

/// Takes one microphone's hops as they were captured: removes DC, and knows which frames are muted,
/// clipped or corrupt.
class MicInput {
 public:
  explicit MicInput(const Grid& grid);

  /// Writes the hop that the filter should hear.
  void process(std::span<const float> captured, std::span<float> hop) noexcept;

  /// Whether the last hop holds no signal at all.
  [[nodiscard]] bool muted() const noexcept { return since_mute_ == 0; }
  /// Whether no part of the frame is muted. A muted one would look like proof of no echo.
  [[nodiscard]] bool live() const noexcept { return since_mute_ >= frame_hops_; }
  /// Whether a part of the frame is corrupt, which no echo path explains.
  [[nodiscard]] bool corrupt() const noexcept { return since_spike_ < frame_hops_; }
  [[nodiscard]] bool clipping() const noexcept { return since_clip_ < frame_hops_; }
  /// For each sample of the frame: 1 or −1 if it lies on a rail, and else 0. Empty unless clipping.
  [[nodiscard]] std::span<const float> clipped_sides() const noexcept {
    return clipping() ? sides_.samples() : std::span<const float>();
  }

  void reset() noexcept;

 private:
  std::size_t frame_hops_;
  float peak_keep_;
  DcBlocker dc_blocker_;
  std::size_t since_mute_;  // in hops, up to a frame
  std::size_t since_clip_;
  std::size_t since_spike_;
  SlidingFrame sides_;
  float peak_ = 0;
  float rail_ = 0;
};

}  // namespace unecho
