#pragma once

#include <cstdint>
#include <span>

#include "delay/delay_tracker.hpp"
#include "dsp/spike_filter.hpp"
#include "recording/track.hpp"
#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// Plays the far track into a render buffer, as far as its delay tracker asks, and reads the
/// microphone's track beside it. Positions are in frames of mic.
class TrackFeeder {
 public:
  /// Far is read `ahead_s` ahead of the head. All arguments but the settings must outlive this.
  TrackFeeder(const Settings& settings, const Reader& far, const Reader& mic, RenderBuffer& buffer,
              DelayTracker& tracker, double ahead_s);

  /// Goes on from `position`, with far delayed by `far_delay`. The buffer must have been reset.
  void seek(std::int64_t position, std::int64_t far_delay);

  /// Lengthens the delay by `frames` from the next hop on. `run_in` is whole hops.
  void jump(std::int64_t frames, std::int64_t run_in);
  /// Opens the buffer for the next hop of the microphone, and returns that hop.
  std::span<const float> open_hop();

  /// Of the next hop.
  [[nodiscard]] std::int64_t position() const noexcept { return position_; }
  [[nodiscard]] const Track& mic() const noexcept { return mic_; }
  /// Of the echo in mic's track behind far's, in frames.
  [[nodiscard]] std::optional<double> delay() const noexcept;
  [[nodiscard]] std::uint64_t non_finite_samples() const noexcept;

 private:
  void play_until(std::int64_t position);

  RenderBuffer& buffer_;
  DelayTracker& tracker_;
  std::int64_t hop_;
  std::int64_t ahead_;
  Track far_;
  Track mic_;
  SpikeFilter spikes_;
  Floats far_hop_;
  Floats mic_hop_;
  std::int64_t position_ = 0;
  std::int64_t far_delay_ = 0;
  std::int64_t played_ = 0;
};

}  // namespace unecho
