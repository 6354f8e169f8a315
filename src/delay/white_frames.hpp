#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "delay/byte_spectra.hpp"
#include "dsp/grid.hpp"
#include "dsp/stft.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Spectra of the telephone band with every bin at the same magnitude (the phase transform), of the
/// microphone and of the render buffer. Frame n ends at n steps. Each is transformed only when it
/// is asked for. Allocates only on construction.
class WhiteFrames {
 public:
  /// Keeps the far-end frames of a stretch of `span_s`.
  WhiteFrames(int sample_rate_hz, double span_s);

  struct Level {
    float power = 0;     ///< Before whitening.
    float activity = 0;  ///< After it: from 0 in silence to 1.
  };
  struct Mic {
    Spectrum spectrum;
    Level level;
  };
  struct Far {
    ByteSpectra::Row spectrum;
    Level level;
    std::int64_t number = RenderBuffer::kNever;
  };

  [[nodiscard]] const Grid& grid() const noexcept { return grid_; }
  [[nodiscard]] std::int64_t step() const noexcept { return step_; }
  [[nodiscard]] std::size_t first_bin() const noexcept { return first_bin_; }
  [[nodiscard]] std::size_t bins() const noexcept { return powers_.size(); }
  [[nodiscard]] std::size_t far_frames() const noexcept { return far_.size(); }

  /// Takes samples off the front of `samples`, which end at the time `end`, until they are used up
  /// or complete a frame. Returns whether they did.
  bool hear(std::span<const float>& samples, std::int64_t end) noexcept;
  /// The number of the frame that `hear` has just completed, and that frame.
  [[nodiscard]] std::int64_t now() const noexcept { return now_; }
  [[nodiscard]] const Mic& mic() noexcept;

  /// Null if the frame is silent, or not yet whole.
  [[nodiscard]] const Far* far(const RenderBuffer& buffer, std::int64_t number) noexcept;

  /// The bins' powers before whitening, or none in silence. Valid until the next call of any kind.
  [[nodiscard]] std::span<const float> mic_powers() noexcept { return analyse(heard_); }
  [[nodiscard]] std::span<const float> far_powers(const RenderBuffer& buffer,
                                                  std::int64_t number) noexcept;

  /// Drops the far-end frames that reach beyond `position`.
  void revise(std::int64_t position) noexcept;
  void reset() noexcept;

 private:
  std::span<const float> analyse(std::span<const float> samples) noexcept;
  /// Of the frame that was analysed last.
  Level whiten(Spectrum& white) noexcept;

  Grid grid_;
  std::int64_t step_;
  std::size_t first_bin_;
  FrameTransform transform_;
  Floats heard_;
  Floats samples_;
  Floats scratch_;
  Spectrum spectrum_;
  Floats powers_;
  Spectrum white_;
  Mic mic_;
  bool mic_whitened_ = false;
  std::int64_t now_ = 0;
  std::vector<Far> far_;
  ByteSpectra far_spectra_;
  std::int64_t newest_far_ = RenderBuffer::kNever;
};

}  // namespace unecho
