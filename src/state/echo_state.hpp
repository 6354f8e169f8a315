#pragma once

#include <cstddef>
#include <span>

#include "delay/alignment.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "filter/fit_meter.hpp"
#include "state/mic_input.hpp"
#include "state/reduction_meter.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// What several stages need to know of one microphone, and the statistics report: whether the far
/// end is audible, its echo is being cancelled, and the microphone is sound.
class EchoState {
 public:
  explicit EchoState(const Grid& grid);

  /// Takes the next hop as it was captured, and writes the one that the filter should hear.
  void observe_mic(std::span<const float> captured, std::span<float> hop) noexcept;
  /// Takes the frame that ends with that hop, once the echo estimate has been subtracted, and
  /// whether anything has been played that the taps have yet to reach.
  void observe_filter(const BandLevels& levels, const Fit& fit, const Alignment& alignment,
                      bool far_coming) noexcept;

  struct Output {
    float power;
    float echo_share;  ///< Of the filter's error, by the network.
    float speech;      ///< How likely it is that the local talker is speaking.
  };
  /// Takes the same frame's output.
  void observe_output(const BandLevels& levels, const Fit& fit, const Alignment& alignment,
                      const Output& output) noexcept;

  [[nodiscard]] bool live() const noexcept { return mic_.live(); }
  [[nodiscard]] bool clipping() const noexcept { return mic_.clipping(); }
  /// Whether the frame can be learnt from.
  [[nodiscard]] bool usable() const noexcept { return live() && !mic_.corrupt(); }
  [[nodiscard]] std::span<const float> clipped_sides() const noexcept {
    return mic_.clipped_sides();
  }
  [[nodiscard]] bool far_audible() const noexcept { return s_.far_audible; }
  /// Whether the far end has long played without an echo.
  [[nodiscard]] bool absent() const noexcept { return s_.absent; }
  /// Whether anything that was played can be sounding at the microphone.
  [[nodiscard]] bool echo_possible() const noexcept { return s_.echo_possible; }

  /// Fills the fields that describe one microphone.
  [[nodiscard]] Stats stats() const noexcept;

  /// Starts the totals afresh, for another pass over the same audio.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  static constexpr std::size_t kLongAgo = 1 << 20;

  void observe_far(float power, bool cancelled) noexcept;

  Grid grid_;
  float far_peak_keep_;
  float far_floor_rise_;
  MicInput mic_;
  ReductionMeter meter_;

  struct State {
    std::size_t since_far = kLongAgo;  // in hops
    std::size_t since_any_far = kLongAgo;
    std::size_t far_hops = 0;
    float far_peak = 0;
    float far_floor = 0;
    bool far_audible = false;
    bool lost = false;
    bool absent = false;
    bool echo_possible = false;
    Stats stats;
  } s_;
};

}  // namespace unecho
