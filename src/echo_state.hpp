#pragma once

#include <cstddef>
#include <span>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "reduction_meter.hpp"
#include "separate/echo_model.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The verdicts on one microphone that several stages need, and that the statistics report: whether
/// the far end is audible, there is echo, it is being cancelled, and the microphone is sound.
class EchoState {
 public:
  explicit EchoState(const Grid& grid);

  /// Takes the next hop as it was captured. Returns whether it is a muted microphone's.
  bool observe_mic(std::span<const float> hop) noexcept;

  /// Takes the frame that ends with that hop, once the echo estimate has been subtracted.
  void observe_filter(const BandLevels& levels, const Alignment& alignment) noexcept;

  /// Takes the same frame's output, and how likely it is that the local talker is speaking.
  void observe_output(const BandLevels& levels, float out_power, float speech) noexcept;

  /// Whether no part of the frame is muted. A muted one would look like proof of no echo.
  [[nodiscard]] bool live() const noexcept { return s_.since_mute >= frame_hops_; }
  /// Whether a part of the frame is clipped, which no echo path explains.
  [[nodiscard]] bool clipping() const noexcept { return s_.since_clip < frame_hops_; }
  [[nodiscard]] bool far_audible() const noexcept { return s_.far_audible; }
  /// Whether the filter has just removed nearly all of the microphone's power.
  [[nodiscard]] bool converged() const noexcept;
  /// Until the far end has played for a while, the echo is neither present nor absent.
  [[nodiscard]] bool present() const noexcept { return s_.present; }
  [[nodiscard]] bool absent() const noexcept { return s_.absent; }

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
  ReductionMeter meter_;

  struct State {
    std::size_t since_mute = kLongAgo;  // in hops
    std::size_t since_clip = kLongAgo;
    std::size_t since_far = kLongAgo;
    float far_peak = 0;
    float far_floor = 0;
    bool far_audible = false;
    Powers instant;
    Powers recent;
    Powers lasting;
    bool present = false;
    bool absent = false;
    bool found = false;
  } s_;

  static constexpr std::size_t kLongAgo = 1 << 20;
};

}  // namespace unecho
