#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <new>
#include <numeric>
#include <span>
#include <vector>

#include "dsp/vectorised.hpp"

namespace unecho {

/// The most floats that a kernel handles at once. Arrays over bins are padded to a multiple of it.
inline constexpr std::size_t kLanes = 8;

[[nodiscard]] constexpr std::size_t padded(std::size_t count) {
  return (count + kLanes - 1) / kLanes * kLanes;
}

/// Added to a power before dividing by it. It lies far below the noise of 24-bit audio.
inline constexpr float kTinyPower = 1e-16F;

/// Starts every array on a cache line, so that kernels may use aligned loads.
template <typename T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  AlignedAllocator() = default;
  template <typename U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) noexcept {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* memory, std::size_t /*count*/) noexcept {
    ::operator delete(memory, kAlignment);
  }
  bool operator==(const AlignedAllocator&) const = default;
};

using Floats = std::vector<float, AlignedAllocator<float>>;

inline void clear(Floats& values) noexcept { std::fill(values.begin(), values.end(), 0.0F); }

inline void add_up(const Floats& a, const Floats& b, Floats& sum) noexcept {
  std::transform(a.begin(), a.end(), b.begin(), sum.begin(), std::plus{});
}

/// One complex value per bin. The padding holds zeros.
struct Spectrum {
  explicit Spectrum(std::size_t bins) : re(padded(bins)), im(padded(bins)) {}

  [[nodiscard]] float power(std::size_t bin) const noexcept {
    return re[bin] * re[bin] + im[bin] * im[bin];
  }
  /// The real and the imaginary part of a bin times the conjugate of `other`'s.
  [[nodiscard]] float in_phase_with(const Spectrum& other, std::size_t bin) const noexcept {
    return re[bin] * other.re[bin] + im[bin] * other.im[bin];
  }
  [[nodiscard]] float in_quadrature_with(const Spectrum& other, std::size_t bin) const noexcept {
    return im[bin] * other.re[bin] - re[bin] * other.im[bin];
  }

  Floats re;
  Floats im;
};

inline void clear(Spectrum& spectrum) noexcept {
  clear(spectrum.re);
  clear(spectrum.im);
}

/// Σ term(i) over the first `count` whole numbers.
template <typename Term>
[[nodiscard]] float sum_over(std::size_t count, const Term& term) noexcept {
  std::array<float, kLanes> sums{};  // one for each lane, which lets the compiler vectorise
  const std::size_t whole = count - count % kLanes;
  for (std::size_t group = 0; group < count / kLanes; ++group) {
    UNECHO_KEEP_LOOP
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      sums[lane] += term(group * kLanes + lane);
    }
  }
  for (std::size_t lane = 0; lane < count % kLanes; ++lane) {
    sums[lane] += term(whole + lane);
  }
  static_assert(kLanes == 8);
  return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

[[nodiscard]] inline float sum_of(std::span<const float> values) noexcept {
  return sum_over(values.size(), [values](std::size_t i) { return values[i]; });
}

[[nodiscard]] inline float mean_square(std::span<const float> samples) noexcept {
  return sum_over(samples.size(), [samples](std::size_t i) { return samples[i] * samples[i]; }) /
         static_cast<float>(samples.size());
}

/// Summed over the bins.
[[nodiscard]] inline float power_of(const Spectrum& spectrum) noexcept {
  return sum_over(spectrum.re.size(), [&spectrum](std::size_t bin) { return spectrum.power(bin); });
}

/// Multiplies `spectrum`, or its first `most` bins, by the first bins of `factor`.
inline void multiply(Spectrum& spectrum, const Spectrum& factor,
                     std::size_t most = SIZE_MAX) noexcept {
  vectorised([&] {
    const std::size_t bins = std::min(most, spectrum.re.size());
    UNECHO_INDEPENDENT
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const float re = spectrum.re[bin];
      const float im = spectrum.im[bin];
      spectrum.re[bin] = re * factor.re[bin] - im * factor.im[bin];
      spectrum.im[bin] = re * factor.im[bin] + im * factor.re[bin];
    }
  });
}

}  // namespace unecho
