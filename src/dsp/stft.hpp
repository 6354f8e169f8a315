#pragma once

#include <cstddef>
#include <span>

#include "dsp/fft.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// A periodic Hann window.
[[nodiscard]] Floats hann_window(std::size_t length);

/// A Kaiser window, symmetric about the middle of the frame.
[[nodiscard]] Floats kaiser_window(std::size_t length, double beta);

/// Windows a frame, pads it with zeros to the next FFT size, and transforms it.
class FrameTransform {
 public:
  explicit FrameTransform(Floats window);

  [[nodiscard]] std::size_t frame_samples() const noexcept { return window_.size(); }
  [[nodiscard]] std::size_t fft_size() const noexcept { return fft_.size(); }
  [[nodiscard]] std::size_t bins() const noexcept { return fft_.bins(); }
  [[nodiscard]] const Floats& window() const noexcept { return window_; }

  void operator()(std::span<const float> frame, Spectrum& spectrum) noexcept;

 private:
  Floats window_;
  Fft fft_;
  Floats padded_window_;
  Floats padded_;
};

/// The latest frame of a signal that arrives in hops. It starts out silent.
class SlidingFrame {
 public:
  explicit SlidingFrame(std::size_t frame_samples) : samples_(frame_samples) {}

  /// Appends `hop` and returns the frame that ends with it.
  std::span<const float> push(std::span<const float> hop) noexcept;
  [[nodiscard]] std::span<const float> samples() const noexcept { return samples_; }
  void reset() noexcept { clear(samples_); }

 private:
  Floats samples_;
};

/// The inverse STFT. Its output is behind the analysed signal by a frame less a hop, and less the
/// zeros that the synthesis window starts with.
class OverlapAdd {
 public:
  /// Scales `synthesis` so that spectra made with `analysis` give their signal back exactly.
  OverlapAdd(const Floats& analysis, Floats synthesis, std::size_t hop_samples);

  /// What to multiply the power of random spectra by, so that they give noise whose analysis has
  /// that power. Their frames are unrelated, and add up in power and not in amplitude.
  [[nodiscard]] float noise_scale() const noexcept { return noise_scale_; }

  void push(const Spectrum& spectrum, std::span<float> hop) noexcept;
  void reset() noexcept { clear(sum_); }

 private:
  Floats window_;
  Fft fft_;
  Floats frame_;
  Floats sum_;
  float noise_scale_;
};

}  // namespace unecho
