// What the delay controller and the microphones' chains tell each other in every hop.
#pragma once

#include <cstddef>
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
  /// By how many samples the delay grows in each sample.
  double stretch = 0;
  /// For how long the far end has played since its echo was last heard where it was expected.
  double unanswered_s = 0;
  /// How strongly the microphone resembles the far end at any delay, in deviations of chance.
  float score = 0;
  /// Whether the echo may have moved, as after a pause.
  bool uncertain = true;
  /// Whether the filter's estimate has just failed to appear, so that it should not learn.
  bool hold = false;

  /// What has happened in this hop.
  struct Events {
    bool heard = false;         ///< The echo was heard where it was expected.
    bool moved = false;         ///< The taps now read other audio than a hop later.
    bool jumped = false;        ///< The echo moved a moment ago: what was learnt since is wrong.
    int shifted_taps = 0;       ///< The echo path now lies this many taps earlier.
    bool second_found = false;  ///< The second arrival is a new one.
  } events;
};

/// How a microphone's filter fared in the last hop.
struct Feedback {
  float mic = 0;
  float echo = 0;         ///< The estimate,
  float mic_by_echo = 0;  ///< its inner product with the microphone,
  float second_echo = 0;  ///< and the power that a second loudspeaker's path removes.
  bool hushed = false;    ///< The microphone is far below the echo's usual level.
  TimingEvidence timing{};
  bool far_audible = false;
  bool converged =
      false;  ///< A filter has just been removing nearly all of the microphone's power.
};

}  // namespace unecho
