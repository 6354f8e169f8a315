#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// The remainder from 0 to `size`, for rings that are indexed by numbers of either sign.
[[nodiscard]] inline std::size_t ring_slot(std::int64_t index, std::size_t size) noexcept {
  const std::int64_t rest = index % static_cast<std::int64_t>(size);
  return static_cast<std::size_t>(rest < 0 ? rest + static_cast<std::int64_t>(size) : rest);
}

/// Spectra of the telephone band with every bin at the same magnitude (the phase transform), of the
/// microphone and of the render buffer. Frame n ends at n steps. Allocates only on construction.
class WhiteFrames {
 public:
  /// Keeps the far-end frames of a stretch of `span_s`.
  WhiteFrames(int sample_rate_hz, double span_s);

  struct Frame {
    Spectrum spectrum;
    float power = 0;     ///< Before whitening.
    float activity = 0;  ///< After it: from 0 in silence to 1.
    std::int64_t number = RenderBuffer::kNever;
  };

  [[nodiscard]] const Grid& grid() const noexcept { return grid_; }
  [[nodiscard]] std::int64_t step() const noexcept { return step_; }
  [[nodiscard]] std::size_t first_bin() const noexcept { return first_bin_; }
  [[nodiscard]] std::size_t bins() const noexcept { return bins_; }
  [[nodiscard]] std::size_t far_frames() const noexcept { return far_.size(); }

  /// Takes samples off the front of `samples`, which end at the time `end`, until they are used up
  /// or complete a frame. Returns whether they did.
  bool hear(std::span<const float>& samples, std::int64_t end) noexcept;
  [[nodiscard]] const Frame& mic() const noexcept { return mic_; }

  /// Null if the frame is silent, or not yet whole.
  [[nodiscard]] const Frame* far(const RenderBuffer& buffer, std::int64_t number) noexcept;

  /// Drops the far-end frames that reach beyond `position`.
  void revise(std::int64_t position) noexcept;
  void reset() noexcept;

 private:
  void whiten(std::span<const float> samples, Frame& frame) noexcept;

  Grid grid_;
  std::int64_t step_;
  std::size_t first_bin_;
  std::size_t bins_;
  FrameTransform transform_;
  Floats heard_;
  Floats samples_;
  Floats scratch_;
  Spectrum spectrum_;
  Frame mic_;
  std::vector<Frame> far_;
  std::int64_t newest_far_ = RenderBuffer::kNever;
};

}  // namespace unecho
