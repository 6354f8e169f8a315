#pragma once

#include <algorithm>

#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// How far from the render buffer's head an echo is sought and followed, in seconds.
struct Reach {
  static constexpr double kDeviceS = 1.12;        ///< A second of delay, and some room.
  static constexpr double kEarlierS = 0.28;       ///< A delay that shrinks, or lost packets.
  static constexpr double kSecondWithinS = 0.52;  ///< From one loudspeaker to another.

  double behind_s;   ///< The longest delay.
  double ahead_s;    ///< What may wait in the queue.
  double earlier_s;  ///< Than expected, while the echo is not lost.
  double votes_s;    ///< The coarse search's memory.

  [[nodiscard]] static Reach of(const Settings& settings, bool offline) noexcept {
    constexpr double kDriftedS = 2;
    constexpr double kTracksS = 11;  // ten seconds between the tracks, and a second of delay
    const double known_s =
        1 + static_cast<double>(settings.delay_samples.value_or(0)) / settings.sample_rate_hz;
    return offline ? Reach{std::max(kTracksS, known_s), kTracksS, 1, 1.5}
                   : Reach{std::max(kDriftedS, known_s), settings.queue_s, kEarlierS, 0.75};
  }
};

[[nodiscard]] inline double taps_s(const Settings& settings) noexcept {
  return static_cast<double>((settings.taps - 1) * settings.hop_samples) / settings.sample_rate_hz;
}

/// A render buffer that holds all that a delay controller and its filters read.
[[nodiscard]] inline RenderBuffer make_render_buffer(const Settings& settings,
                                                     bool offline = false) {
  const Reach reach = Reach::of(settings, offline);
  const double frame_s = static_cast<double>(settings.frame_samples) / settings.sample_rate_hz;
  return {settings.sample_rate_hz, static_cast<std::size_t>(settings.far_channels),
          settings.hop_samples, reach.behind_s + taps_s(settings) + frame_s, reach.ahead_s};
}

}  // namespace unecho
