// Signs that a file states a wrong sample rate.
#pragma once

#include <string>
#include <vector>

namespace unecho::files {

/// Real clocks are within a few hundred ppm of each other.
inline constexpr double kImpossibleDriftPpm = 1000;

/// What an input says of itself.
struct TrackLabel {
  std::string name;
  int sample_rate_hz = 0;
  double duration_s = 0;  ///< Zero if unknown.
};

/// Rates that the tracks may really have. Only their ratio can be told from the audio.
struct TrueRates {
  int far_hz = 0, mic_hz = 0;
  std::string words;  ///< Such as "far.wav is really at 48000 Hz, not 44100".
};

/// The common rates that would make the tracks equally long, or that a label may be rounded from.
[[nodiscard]] std::vector<TrueRates> likely_rates(const TrackLabel& far, const TrackLabel& mic);

/// The rates that explain a drift which no real clock has.
[[nodiscard]] TrueRates rates_behind(double drift_ppm, const TrackLabel& far,
                                     const TrackLabel& mic);

}  // namespace unecho::files
