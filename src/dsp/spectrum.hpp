#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <new>
#include <numeric>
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

  Floats re;
  Floats im;
};

inline void clear(Spectrum& spectrum) noexcept {
  clear(spectrum.re);
  clear(spectrum.im);
}

/// Summed over the bins.
[[nodiscard]] inline float power_of(const Spectrum& spectrum) noexcept {
  std::array<float, kLanes> sums{};  // one for each lane, which lets the compiler vectorise
  for (std::size_t bin = 0; bin < spectrum.re.size(); bin += kLanes) {
    UNECHO_KEEP_LOOP
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      sums[lane] += spectrum.power(bin + lane);
    }
  }
  return std::reduce(sums.begin(), sums.end());
}

/// Multiplies `spectrum` by the first bins of `factor`.
inline void multiply(Spectrum& spectrum, const Spectrum& factor) noexcept {
  for (std::size_t bin = 0; bin < spectrum.re.size(); ++bin) {
    const float re = spectrum.re[bin];
    const float im = spectrum.im[bin];
    spectrum.re[bin] = re * factor.re[bin] - im * factor.im[bin];
    spectrum.im[bin] = re * factor.im[bin] + im * factor.re[bin];
  }
}

}  // namespace unecho
