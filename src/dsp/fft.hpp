#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "dsp/spectrum.hpp"

namespace unecho {

struct FftPlan;

/// A real FFT of one size, unscaled in both directions. Allocates only on construction.
class Fft {
 public:
  /// The smallest supported size that holds `samples`: 64 times a product of 2s, 3s and 5s.
  [[nodiscard]] static std::size_t size_for(std::size_t samples);

  /// Throws std::invalid_argument if `size` is not supported.
  explicit Fft(std::size_t size);
  ~Fft();
  Fft(Fft&& other) noexcept;
  Fft& operator=(Fft&& other) noexcept;

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t bins() const noexcept { return size_ / 2 + 1; }

  /// Writes the first `bins()` values of `spectrum`. A `window` is as long as the samples.
  void forward(std::span<const float> samples, Spectrum& spectrum,
               std::span<const float> window = {}) noexcept;

  /// Gives `size()` times the signal. The imaginary parts at DC and Nyquist are ignored.
  void inverse(const Spectrum& spectrum, std::span<float> samples) noexcept;

 private:
  std::size_t size_;
  std::unique_ptr<FftPlan> plan_;
};

}  // namespace unecho
