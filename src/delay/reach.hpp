#pragma once

#include <algorithm>

#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// How far from the render buffer's head an echo is sought and followed, in seconds.
struct Reach {
  static constexpr double kDeviceS = 1.12;  ///< A second of delay, and some room.
  static constexpr double kTracksS = 11;    ///< Ten seconds between two tracks, and that delay.

  double behind_s;   ///< The longest delay.
  double ahead_s;    ///< What may wait in the queue.
  double earlier_s;  ///< Than expected, while the echo is not lost.

  /// Drift may carry the delay a second further, and lost packets shorten it by a quarter.
  [[nodiscard]] static Reach live(const Settings& settings) noexcept {
    const double known = settings.delay_samples.value_or(settings.sample_rate_hz);
    return {1 + std::max(1.0, known / settings.sample_rate_hz), settings.queue_s, kDeviceS / 4};
  }
  [[nodiscard]] static Reach between_tracks() noexcept { return {kTracksS, kTracksS, kDeviceS}; }
};

[[nodiscard]] inline double taps_s(const Settings& settings) noexcept {
  return static_cast<double>((settings.taps - 1) * settings.hop_samples) / settings.sample_rate_hz;
}

/// A render buffer that holds all that a delay tracker and its filters read.
[[nodiscard]] inline RenderBuffer make_render_buffer(const Settings& settings, const Reach& reach) {
  const double frame_s = static_cast<double>(settings.frame_samples) / settings.sample_rate_hz;
  return {settings.sample_rate_hz, static_cast<std::size_t>(settings.far_channels),
          settings.hop_samples, reach.behind_s + taps_s(settings) + frame_s, reach.ahead_s};
}

}  // namespace unecho
