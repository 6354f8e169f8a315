// What the delay tracker and the microphones' chains tell each other in every hop.
#pragma once

#include <optional>

#include "delay/drift_tracker.hpp"

namespace unecho {

/// Where the echo-path filter's taps lie in the render buffer, and how far that can be trusted.
struct Alignment {
  /// Of the first tap: the microphone's time less the position in the buffer, in samples.
  double offset = 0;
  /// The same for a second loudspeaker that plays the same sound, while there is one.
  std::optional<double> second_offset;
  /// The tap that holds the strongest arrival, once that is known.
  std::optional<std::size_t> direct_tap;
  std::optional<std::size_t> second_direct_tap;
  /// By how many samples the delay grows in each sample.
  double stretch = 0;

  float no_echo = 1;   ///< The probabilities that there is no echo,
  float in_place = 0;  ///< that it lies where the taps are,
  float second = 0;    ///< and that a second loudspeaker plays.
  /// Whether the echo has lately been heard for longer than chance allows.
  bool established = false;
  /// For how long the far end has played since its echo was last heard.
  double unheard_s = 0;
  /// Whether the echo has yet to be heard where it is expected, as after a pause.
  bool uncertain = true;
  /// Whether it has stayed away for longer than a talker can hide it.
  bool lost = false;
  /// Whether the echo has left the taps, so that they should not learn.
  bool hold = false;
  /// Whether the microphone holds echo that comes too early or too late to be cancelled.
  bool out_of_reach = false;
  /// Of the last frame: the log-odds of an echo at any delay and at the taps', and the best
  /// correlation in deviations of chance.
  float any_evidence = 0;
  float evidence = 0;
  float score = 0;
  /// Where echo could come from: the far end's power, averaged over the delay's probabilities.
  BandValues likely_far{};

  /// What has happened in this hop.
  struct Events {
    bool heard = false;         ///< The echo was heard where it was expected.
    bool moved = false;         ///< All taps now read other audio than a hop later.
    bool jumped = false;        ///< The echo moved a moment ago.
    bool gap = false;           ///< So little later that playback most likely left a gap.
    int shifted_taps = 0;       ///< The echo path now lies this many taps earlier.
    bool second_found = false;  ///< The second arrival is a new one.
    /// Whether to undo what was learnt since the jump. Gaps come too often for that.
    [[nodiscard]] bool mislearnt() const noexcept { return jumped && !gap; }
  } events;
};

/// How a microphone's filter fared in the last hop.
struct Feedback {
  struct Path {
    float log_odds = 0;  ///< That the microphone holds this path's estimate.
    TimingEvidence timing{};
  };

  std::array<Path, 2> paths{};
  /// What the first path has left, if that is enough to hide a second loudspeaker.
  const Spectrum* residual = nullptr;
  bool far_audible = false;
  float removed = 0;  ///< The share of the microphone's power that the filter has lately removed.
  float speech = 0;   ///< How likely it is that the local talker is speaking.
};

}  // namespace unecho
