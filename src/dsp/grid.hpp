#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "dsp/fft.hpp"

namespace unecho {

/// The time-frequency grid of an STFT, for turning seconds and hertz into hops and bins.
struct Grid {
  Grid(int rate_hz, std::size_t frame, std::size_t hop)
      : sample_rate_hz(rate_hz),
        frame_samples(frame),
        hop_samples(hop),
        fft_size(Fft::size_for(frame)),
        bins(fft_size / 2 + 1),
        hop_s(static_cast<double>(hop) / rate_hz),
        bin_hz(rate_hz / static_cast<double>(fft_size)) {}

  /// The number of bins below `hz`.
  [[nodiscard]] std::size_t bins_below(double hz) const noexcept {
    return std::min(bins, static_cast<std::size_t>(std::ceil(hz / bin_hz)));
  }

  /// The nearest whole number of hops, and at least one.
  [[nodiscard]] std::size_t hops_in(double seconds) const noexcept {
    return std::max<std::size_t>(1, static_cast<std::size_t>(std::lround(seconds / hop_s)));
  }

  /// The same frames, about this far apart: a whole number of hops.
  [[nodiscard]] Grid every(double seconds) const {
    return {sample_rate_hz, frame_samples, hop_samples * hops_in(seconds)};
  }

  /// Frames this many hops apart hardly repeat each other. A frame has at least two hops.
  [[nodiscard]] std::size_t half_frame_hops() const noexcept {
    return frame_samples / hop_samples / 2;
  }

  /// How far an exponential average with this time constant moves toward its input in one hop.
  [[nodiscard]] float step(double time_constant_s) const noexcept {
    return static_cast<float>(-std::expm1(-hop_s / time_constant_s));
  }

  int sample_rate_hz;
  std::size_t frame_samples;
  std::size_t hop_samples;
  std::size_t fft_size;
  std::size_t bins;
  double hop_s;
  double bin_hz;
};

}  // namespace unecho
