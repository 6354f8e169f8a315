#pragma once

#include <algorithm>
#include <cmath>

namespace unecho {

/// Mean squares of a frame of both signals, or their sums over frames.
struct Energies {
  double mic = 0, far = 0;
};

/// The geometric mean of mic's power over far's, in frames that match.
struct Coupling {
  double log_sum = 0, frames = 0;

  void add(const Energies& frame) noexcept {
    if (frame.mic > 0 && frame.far > 0) {
      *this = {log_sum + std::log(frame.mic / frame.far), frames + 1};
    }
  }

  /// The other side often returns a faint copy of the local voice, which matches as an early and
  /// very loud echo. But if all that was played had such an echo, mic would be louder than it is in
  /// `all`.
  [[nodiscard]] bool can_be_echo(const Energies& all, bool early) const noexcept {
    constexpr double kMostExcess = 3;  // double talk makes an echo seem louder
    constexpr double kQuietestFar =
        5e-4;  // a mean square: for a call in which only the user speaks
    const double played = std::max(all.far, early ? kQuietestFar * frames : 0);
    return frames > 0 && std::exp(log_sum / frames) * played < kMostExcess * all.mic;
  }
};

}  // namespace unecho
