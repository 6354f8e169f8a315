#pragma once

#include <cstdint>
#include <span>

#include "dsp/spectrum.hpp"

namespace unecho {

/// Brings interleaved audio to another rate with a polyphase filter, and with no shift in time. The
/// output does not depend on how the input is cut up. Allocates only on construction.
class Resampler {
 public:
  static constexpr std::int64_t kMostFrames = 256;  ///< Of input at a time.

  Resampler(int from_hz, int to_hz, int channels);

  /// How far the output can trail the input, in frames of the output, because it has to look ahead.
  [[nodiscard]] std::int64_t look_ahead_frames() const noexcept;

  /// Returns all output that `input` completes, valid until the next call. Between equal rates,
  /// that is `input` itself.
  std::span<const float> convert(std::span<const float> input) noexcept;

  void reset() noexcept;

 private:
  std::int64_t from_, to_;  // the rates, in lowest terms
  std::int64_t channels_;
  std::int64_t taps_;
  std::int64_t phases_;
  Floats filters_;  // one for each phase
  Floats history_;  // channel by channel
  Floats output_;
  std::int64_t held_ = 0;   // frames in the history
  std::int64_t phase_ = 0;  // of the next output between two inputs, from 0 to `to_`
};

}  // namespace unecho
