#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/bands.hpp"
#include "dsp/stft.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// What an echo keeps of a 32 ms frame through any loudspeaker and room, from 220 to 3470 Hz.
struct Cues {
  static constexpr std::size_t kFirstBin = 7;
  static constexpr std::size_t kBins = 104;
  static constexpr float kUnit = 127;

  /// The spectrum with every bin at about the same magnitude (PHAT).
  std::array<std::int8_t, kBins> re{}, im{};
  /// Which bins have just risen more than those around, and then which groups of bins have.
  std::array<std::int8_t, 128> onsets{};
  float power = 0;     ///< Of the samples. Without it, the above are not set.
  BandValues bands{};  ///< The power in each, of the far end alone.
};

/// The frames of the cues. Its hop is a block of 8 ms: the spacing of far-end frames.
[[nodiscard]] inline Grid cue_grid(int sample_rate_hz) {
  const auto block = static_cast<std::size_t>(sample_rate_hz / 125);
  return {sample_rate_hz, 4 * block, block};
}

/// Takes the cues from consecutive frames of one signal. Allocates only on construction.
class CueAnalyser {
 public:
  CueAnalyser(const Grid& grid, double spacing_s);

  /// The result is valid until the next call.
  const Cues& operator()(std::span<const float> frame) noexcept;
  /// Of the frame of the far end's mix that ends at `end`.
  const Cues& operator()(const RenderBuffer& buffer, std::int64_t end) noexcept;

  void reset() noexcept {
    frames_ = 0;
    usual_ = {};
  }

 private:
  void describe_spectrum(float step) noexcept;

  FrameTransform transform_;
  Bands bands_;
  float step_;
  float frames_ = 0;
  Floats samples_;
  Floats scratch_;
  Spectrum spectrum_;
  std::array<float, Cues::kBins> usual_{};  // power of each bin
  Cues cues_;
};

/// The cues of the far end's latest frames. Frame n ends at n blocks.
class FarCues {
 public:
  FarCues(const Grid& grid, std::size_t frames);

  /// Makes the frames up to `newest` known, as far as they have been played.
  void update(const RenderBuffer& buffer, std::int64_t newest) noexcept;
  /// Drops the frames that reach beyond `position`.
  void revise(std::int64_t position) noexcept {
    s_.end = std::max(s_.first, std::min(s_.end, position / block_));
  }

  /// Null if it has not been played yet.
  [[nodiscard]] const Cues* find(std::int64_t number) const noexcept {
    return number >= s_.first && number < s_.end ? &frames_[slot(number)] : nullptr;
  }
  /// From 0 to 1: how far the frame stands above the hiss in pauses.
  [[nodiscard]] float audibility(const Cues& frame) const noexcept {
    constexpr float kHiss = 2e-3F;  // of the loudest frame
    return frame.power / (frame.power + kHiss * s_.loudest + kTinyPower);
  }
  /// Whether no frame holds more than that hiss.
  [[nodiscard]] bool quiet() const noexcept { return s_.last_sound < s_.first; }
  /// The share of the loudest power that the last update has brought.
  [[nodiscard]] float new_level() const noexcept { return s_.new_level; }

  void reset() noexcept;

 private:
  [[nodiscard]] std::size_t slot(std::int64_t number) const noexcept {
    return static_cast<std::size_t>((number + RenderBuffer::kNever) % std::ssize(frames_));
  }

  std::int64_t block_;
  float loudest_keep_;
  CueAnalyser analyser_;
  std::vector<Cues> frames_;

  struct State {
    std::int64_t first = 0, end = 0, last_sound = -RenderBuffer::kNever;
    float loudest = 0, new_level = 0;
  } s_;
};

}  // namespace unecho
