#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "reduction_meter.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The verdicts on one microphone that several stages need, and that the statistics report: whether
/// the far end is audible, there is echo, it is being cancelled, and the microphone is sound.
class EchoState {
 public:
  explicit EchoState(const Grid& grid);

  /// Takes the next hop as it was captured. Returns whether it is a muted microphone's.
  bool observe_mic(std::span<const float> hop) noexcept;

  /// Takes the frame that ends with that hop, once the echo estimate has been subtracted, and
  /// whether anything has been played that the taps have yet to reach.
  void observe_filter(const BandLevels& levels, const Alignment& alignment,
                      bool far_coming) noexcept;

  /// Takes the same frame's output, and what the network made of it.
  void observe_output(const BandLevels& levels, const BandValues& residual_share,
                      const BandValues& floor, float out_power, float speech) noexcept;

  /// Whether no part of the frame is muted. A muted one would look like proof of no echo.
  [[nodiscard]] bool live() const noexcept { return s_.since_mute >= frame_hops_; }
  /// Whether a part of the frame is clipped or corrupt, which no echo path explains.
  [[nodiscard]] bool clipping() const noexcept { return s_.since_clip < frame_hops_; }
  /// If the last hop holds a corrupt sample: the size that no sound one has lately exceeded.
  [[nodiscard]] std::optional<float> spike_limit() const noexcept {
    return s_.spike && s_.mic_peak > 0 ? std::optional(s_.mic_peak) : std::nullopt;
  }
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

  /// From 0 to 1: how surely the near end sounds, and how surely the filter leaves next to nothing.
  [[nodiscard]] float near_share() const noexcept;
  [[nodiscard]] float settled() const noexcept { return s_.hold ? 0 : s_.settled; }

  /// Fills the fields that describe one microphone.
  [[nodiscard]] Stats stats() const noexcept;

  /// Starts the totals afresh, for another pass over the same audio.
  void rewind() noexcept { meter_.reset(); }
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
  std::size_t frame_hops_;
  float instant_step_;
  float recent_step_;
  float lasting_step_;
  float far_peak_keep_;
  float far_floor_rise_;
  float settled_keep_;
  ReductionMeter meter_;

  struct State {
    std::size_t since_mute = kLongAgo;  // in hops
    std::size_t since_clip = kLongAgo;
    std::size_t since_far = kLongAgo;
    std::size_t since_any_far = kLongAgo;
    float mic_peak = 0;
    bool spike = false;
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
    bool hold = false;
    bool lost = false;
    float near = 0;  // recent powers, as the network divides the error
    float residual = 0;
    float settled = 0;    // from 0 to 1
    float suspected = 0;  // the share of the error that the network takes for echo, while far plays
  } s_;

  static constexpr std::size_t kLongAgo = 1 << 20;
};

}  // namespace unecho
