#pragma once

#include <cstddef>
#include <span>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Brings the local talker to one level, with one gain for all channels. The gain moves only during
/// speech, and a limiter without latency keeps every sample under full scale.
/// Allocates only on construction.
class GainControl {
 public:
  static constexpr float kTargetDb = -23;  ///< Of the speech's mean square, against full scale.

  explicit GainControl(const Grid& grid);

  /// Scales an interleaved hop in place.
  void process(std::span<float> hop, float speech_probability) noexcept;

  void reset() noexcept { s_ = {}; }

 private:
  /// Takes the mean square of a hop of speech, and returns the talker's.
  float follow_talker(float power) noexcept;
  [[nodiscard]] float mean_of_last(std::size_t hops) const noexcept;
  void apply(std::span<float> hop) noexcept;

  Grid grid_;
  float activity_step_;
  float rise_step_;
  float fall_step_;
  float release_step_;
  Floats powers_;  // of the last hops of speech, the newest last

  struct State {
    std::size_t talker_hops = 0;  // of `powers_`: those since the level last changed
    float activity = 0;           // the share of the last second that was speech
    float gain_db = 0;
    float limited_gain = 1;
  } s_;
};

}  // namespace unecho
