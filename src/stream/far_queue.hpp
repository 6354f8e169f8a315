#pragma once

#include <cstddef>
#include <span>

#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/resampler.hpp"

namespace unecho {

/// Takes far at its own rate, and holds it at the microphone's until a hop is due.
/// Allocates only on construction.
class FarQueue {
 public:
  /// The most frames that one `push` takes.
  static constexpr std::size_t kMaxPushFrames = 256;

  explicit FarQueue(const Settings& settings);

  /// How far this delays far, at the microphone's rate. Zero unless the rates differ.
  [[nodiscard]] std::size_t lag_frames() const noexcept { return lag_frames_; }

  /// How many samples `pop` can give.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  /// Returns false if it had to drop what it held to make room.
  bool push(std::span<const float> far) noexcept;

  /// Returns false if it had to fill up with silence.
  bool pop(std::span<float> far) noexcept;

  void reset() noexcept;

 private:
  std::size_t channels_;
  std::size_t hop_frames_;
  Resampler resampler_;
  std::size_t lag_frames_ = 0;
  std::size_t max_push_samples_;  ///< After conversion.
  Floats samples_;
  std::size_t size_ = 0;
};

}  // namespace unecho
