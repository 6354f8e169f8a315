#pragma once

#include <cstddef>
#include <memory>
#include <span>

struct SRC_STATE_tag;

namespace unecho {

/// Brings interleaved audio to another rate, with no shift in time. Between equal rates it copies.
/// The output does not depend on how the input is cut up. Allocates only on construction.
class Resampler {
 public:
  /// The echo of what the converter does not pass cannot be cancelled.
  enum class Quality {
    kLive,  ///< Passes 90 % of the band.
    kBest,  ///< Passes 96 %, for three times the look-ahead and the work.
  };

  Resampler(int from_hz, int to_hz, int channels, Quality quality);

  /// How far the output can trail the input, in frames of the output, because it has to look ahead.
  [[nodiscard]] std::size_t look_ahead_frames() const noexcept { return look_ahead_frames_; }

  /// Converts until `input` is used up or `output` is full, and takes what it used off the front
  /// of `input`. Returns how many samples it wrote.
  std::size_t convert(std::span<const float>& input, std::span<float> output) noexcept;

  void reset() noexcept;

 private:
  std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> converter_;
  double ratio_;
  std::size_t channels_;
  std::size_t look_ahead_frames_ = 0;
};

}  // namespace unecho
