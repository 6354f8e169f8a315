#pragma once

#include <cstddef>
#include <span>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "state/mic_input.hpp"
#include "state/reduction_meter.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The verdicts on one microphone that several stages need, and that the statistics report: whether
/// the far end is audible, there is echo, it is being cancelled, and the microphone is sound.
class EchoState {
 public:
  explicit EchoState(const Grid& grid);

  /// Takes the next hop as it was captured, and writes the one that the filter should hear.
  void observe_mic(std::span<const float> captured, std::span<float> hop) noexcept {
    mic_.process(captured, hop);
  }

  /// Takes the frame that ends with that hop, once the echo estimate has been subtracted, and
  /// whether anything has been played that the taps have yet to reach.
  void observe_filter(const BandLevels& levels, const Alignment& alignment,
                      bool far_coming) noexcept;

  /// Takes the same frame's output, and the probability of speech in it.
  void observe_output(const BandLevels& levels, float out_power, float speech) noexcept;

  [[nodiscard]] bool live() const noexcept { return mic_.live(); }
  [[nodiscard]] bool clipping() const noexcept { return mic_.clipping(); }
  /// Whether the frame can be learnt from.
  [[nodiscard]] bool faithful() const noexcept { return live() && !clipping(); }
  [[nodiscard]] bool far_audible() const noexcept { return s_.far_audible; }
  /// Whether the filter has just removed nearly all of the microphone's power.
  [[nodiscard]] bool converged() const noexcept;
  /// Until the far end has played for a while, the echo is neither present nor absent.
  [[nodiscard]] bool present() const noexcept { return s_.present; }
  [[nodiscard]] bool absent() const noexcept { return s_.absent; }

  /// Whether anything that was played can be sounding at the microphone.
  [[nodiscard]] bool echo_possible() const noexcept;

  /// From 0 to 1: how plainly the error is the near end's. A filter that has settled, and whose
  /// estimate still fits, cannot be the cause of a large error.
  [[nodiscard]] float near_evident() const noexcept;

  /// Fills the fields that describe one microphone.
  [[nodiscard]] Stats stats() const noexcept;

  /// Starts the totals afresh, for another pass over the same audio.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  /// Running powers of the microphone, of the echo estimate and of their difference.
  struct Powers {
    float mic = 0;
    float echo = 0;
    float error = 0;

    void follow(float step, const Powers& now) noexcept;
  };

  void observe_far(float power) noexcept;
  [[nodiscard]] bool fits() const noexcept;

  Grid grid_;
  float instant_step_;
  float recent_step_;
  float lasting_step_;
  float far_peak_keep_;
  float far_floor_rise_;
  float settled_keep_;
  MicInput mic_;
  ReductionMeter meter_;

  struct State {
    std::size_t since_far = kLongAgo;  // in hops
    std::size_t since_any_far = kLongAgo;
    std::size_t far_hops = 0;
    float far_peak = 0;
    float far_floor = 0;
    bool far_audible = false;
    Powers instant;
    Powers recent;
    Powers lasting;
    bool present = false;
    bool absent = false;
    bool found = false;
    bool lost = false;
    bool failing = false;  // whether the estimate has just failed to appear
    float settled = 0;     // from 0 to 1
  } s_;

  static constexpr std::size_t kLongAgo = 1 << 20;
};

}  // namespace unecho
