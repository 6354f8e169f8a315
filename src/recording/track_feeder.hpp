#pragma once

#include <limits>

#include "delay/delay_tracker.hpp"
#include "render/render_writer.hpp"

namespace unecho {

/// A caller's track as clean samples, with silence before its start and after its end.
struct Track {
  /// Fills `samples` with the next frames.
  void read(std::span<float> samples);

  const Reader& reader;
  std::int64_t channels;
  std::int64_t next = 0;                                        ///< May be set, also below zero.
  std::int64_t end = std::numeric_limits<std::int64_t>::max();  ///< Known once it has been passed.
  std::int64_t counted = 0;  ///< Before this frame, each of the following has been counted once.
  std::uint64_t non_finite_samples = 0;
};

/// Plays the far track into a delay tracker's buffer, as far as that asks, and reads the
/// microphone's track beside it. Until `seek` or `jump` is called, it asks the readers for each
/// frame once, in order. Positions are in frames of mic.
class TrackFeeder {
 public:
  /// Far is read `ahead_s` ahead of the head. All arguments must outlive this.
  TrackFeeder(const Settings& settings, const Reader& far, const Reader& mic, DelayTracker& tracker,
              double ahead_s);

  /// Goes on from `position`, with far delayed by `far_delay`. The buffer must have been reset.
  void seek(std::int64_t position, std::int64_t far_delay);
  /// Lengthens the delay by `frames` from the next hop on.
  void jump(std::int64_t frames, std::int64_t run_in);
  /// Opens the buffer for the next hop of the microphone, and returns that hop.
  std::span<const float> open_hop();

  [[nodiscard]] const Track& far() const noexcept { return far_; }
  [[nodiscard]] const Track& mic() const noexcept { return mic_; }
  /// Of the echo in mic's track behind far's.
  [[nodiscard]] double delay_s() const noexcept {
    return (tracker_.first().state().offset + static_cast<double>(far_delay_)) /
           settings_.sample_rate_hz;
  }

 private:
  [[nodiscard]] std::int64_t in_far(std::int64_t frames) const noexcept {
    return frames * settings_.far_sample_rate_hz / settings_.sample_rate_hz;
  }
  void play_until(std::int64_t position);

  const Settings& settings_;
  DelayTracker& tracker_;
  RenderBuffer& buffer_ = tracker_.buffer();
  RenderWriter writer_{settings_, buffer_.queue(), false};
  std::int64_t ahead_;
  Track far_, mic_;
  Floats far_piece_, mic_hop_;
  std::int64_t far_delay_ = 0;
  std::int64_t played_ = 0;
};

}  // namespace unecho
