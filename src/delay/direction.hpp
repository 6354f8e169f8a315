#pragma once

#include <algorithm>
#include <cmath>

namespace unecho {

/// Mean squares of a frame of both signals, or their sums over frames.
struct Energies {
  double mic = 0;
  double far = 0;
};

/// The geometric mean of mic's power over far's, in frames that match.
struct Coupling {
  double log_sum = 0;
  double frames = 0;

  void add(double mic, double far) noexcept {
    if (mic > 0 && far > 0) {
      *this = {log_sum + std::log(mic / far), frames + 1};
    }
  }
};

/// Whether the frames in which the two signals `match` can be an echo of far. The other side often
/// returns a faint copy of the local voice, which matches too, as an early and very loud echo. But
/// if all that was played had such an echo, the microphone would be louder than it is in `all`.
[[nodiscard]] inline bool can_be_echo(const Coupling& match, const Energies& all, bool early) {
  constexpr double kMostExcess = 3;      // double talk makes an echo seem louder
  constexpr double kQuietestFar = 5e-4;  // a mean square: for a call in which only the user speaks
  const double played = std::max(all.far, early ? kQuietestFar * match.frames : 0);
  return match.frames > 0 &&
         std::exp(match.log_sum / match.frames) * played < kMostExcess * all.mic;
}

}  // namespace unecho
