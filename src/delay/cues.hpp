#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// What an echo keeps of a 32 ms frame through any loudspeaker and room, from 220 to 3470 Hz.
struct Cues {
  static constexpr std::size_t kFirstBin = 7;
  static constexpr std::size_t kBins = 104;
  static constexpr std::size_t kGroups = kBins / kLanes;
  static constexpr std::size_t kOnsets = padded(kBins + kGroups);

  Spectrum phases{kBins};  ///< The spectrum with every bin at about the same magnitude (PHAT).
  /// Which bins have just risen more than those around, and then which groups of bins have.
  Floats onsets = Floats(kOnsets);
  float power = 0;  ///< Of the samples. Without it, the rest is not set.
};

/// The frames of the cues. Its hop is a block: the spacing of far-end frames, and so of lags.
[[nodiscard]] Grid cue_grid(int sample_rate_hz);

/// Takes the cues from consecutive frames of one signal. Allocates only on construction.
class CueAnalyser {
 public:
  CueAnalyser(const Grid& grid, double spacing_s);

  /// The result is valid until the next call.
  const Cues& operator()(std::span<const float> frame) noexcept;
  /// Of the frame of the far end's mix that ends at `end`.
  const Cues& operator()(const RenderBuffer& buffer, std::int64_t end) noexcept;

  /// Of the last frame, in each band.
  [[nodiscard]] BandValues band_powers(const Bands& bands) noexcept;

  void reset() noexcept {
    frames_ = 0;
    clear(usual_);
  }

 private:
  void find_onsets() noexcept;

  FrameTransform transform_;
  float step_;
  float frames_ = 0;
  Floats samples_;
  Floats scratch_;
  Spectrum spectrum_;
  Floats usual_;  // power of each bin
  Cues cues_;
};

/// The cues of the far end's latest frames, at eight bits a value. Frame n ends at n blocks.
class FarCues {
 public:
  static constexpr float kUnit = 127;

  struct Frame {
    std::array<std::int8_t, Cues::kBins> re, im;
    std::array<std::int8_t, Cues::kOnsets> onsets;
    float power = 0;
    BandValues bands;  ///< Its power in each, for the network.
  };

  FarCues(const Grid& grid, std::size_t frames);

  /// Makes the frames up to `newest` known, as far as they have been played. Returns the share of
  /// the loudest power that is new: what was heard before says little of such a sound's echo.
  float update(const RenderBuffer& buffer, std::int64_t newest) noexcept;
  /// Drops the frames that reach beyond `position`.
  void revise(std::int64_t position) noexcept;

  /// Null if it has not been played yet.
  [[nodiscard]] const Frame* find(std::int64_t number) const noexcept {
    return number >= first_ && number < end_ ? &frames_[slot(number)] : nullptr;
  }
  /// From 0 to 1: how far the frame stands above the hiss in pauses.
  [[nodiscard]] float audibility(const Frame& frame) const noexcept;

  void reset() noexcept;

 private:
  [[nodiscard]] std::size_t slot(std::int64_t number) const noexcept {
    return static_cast<std::size_t>(number + RenderBuffer::kNever) % frames_.size();
  }

  std::int64_t block_;
  float loudest_keep_;
  Bands bands_;
  CueAnalyser analyser_;
  std::vector<Frame> frames_;
  std::int64_t first_ = 0;
  std::int64_t end_ = 0;
  float loudest_ = 0;
};

}  // namespace unecho
