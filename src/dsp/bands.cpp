#include "dsp/bands.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/simd.hpp"
#include "dsp/vectorised.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/bands.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

/// A vector that is loaded n places before the middle keeps its first n lanes.
constexpr std::array<float, 2 * kLanes> kFirstLanes{1, 1, 1, 1, 1, 1, 1, 1};

/// Partial sums of `kCount` bands that lie `kStride` apart. Each 128 bits hold the bands in turn.
template <std::size_t kCount, std::size_t kStride = 1>
HWY_INLINE Vector partial_sums(const Bands& bands, std::size_t band, const float* per_bin) {
  if constexpr (kCount == 1) {
    const float* from = per_bin + bands.first_bin(band);
    const float* end = per_bin + bands.end_bin(band);
    const auto odd = static_cast<std::size_t>(end - from) % kWidth;
    Vector sum = load(&kFirstLanes[kLanes - odd]) * load(from);
    for (from += odd; from < end; from += kWidth) {
      sum += load(from);
    }
    return sum;
  } else if constexpr (kCount == 8) {
    const auto low = partial_sums<kCount / 2>(bands, band, per_bin);
    const auto high = partial_sums<kCount / 2>(bands, band + kCount / 2, per_bin);
    return ConcatUpperLower(Tag{}, high, low) + ConcatLowerUpper(Tag{}, high, low);
  } else {
    const auto even = partial_sums<kCount / 2, 2 * kStride>(bands, band, per_bin);
    const auto odd = partial_sums<kCount / 2, 2 * kStride>(bands, band + kStride, per_bin);
    return InterleaveLower(Tag{}, even, odd) + InterleaveUpper(Tag{}, even, odd);
  }
}

BandValues sum_each_band(const Bands& bands, const float* per_bin) {
  BandValues sums;
  for (std::size_t band = 0; band < kBands; band += kWidth) {
    store(band < bands.count() ? partial_sums<kWidth>(bands, band, per_bin) : splat(0),
          &sums[band]);
  }
  return sums;
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {
namespace {

constexpr double kRumbleBelowHz = 55;  // keeps the pitch of the deepest voices
constexpr double kNarrowBandHz = 62.5;
constexpr std::size_t kNarrowBands = 12;
constexpr double kTopHz = 24000;

double lower_edge_hz(std::size_t band) {
  const auto between = [band](std::size_t first, double low, std::size_t last, double high) {
    const double part = static_cast<double>(band - first) / static_cast<double>(last - first);
    return low * std::pow(high / low, part);
  };
  if (band <= kNarrowBands) {
    return kRumbleBelowHz + kNarrowBandHz * static_cast<double>(band);
  }
  return band <= kSpeechBands
             ? between(kNarrowBands, lower_edge_hz(kNarrowBands), kSpeechBands, kSpeechTopHz)
             : between(kSpeechBands, kSpeechTopHz, kBands, kTopHz);
}

}  // namespace

HWY_EXPORT(sum_each_band);

// An FFT has one bin more than a whole number of vectors. So a vector that starts at any bin ends
// within the padding.
Bands::Bands(const Grid& grid) {
  const auto narrowed = [](std::size_t index) { return static_cast<std::uint16_t>(index); };
  for (; count_ < kBands && grid.bins_below(lower_edge_hz(count_)) + 2 < grid.bins; ++count_) {
    first_[count_] = narrowed(grid.bins_below(lower_edge_hz(count_)));
    // With short frames, neighbouring bands share a bin.
    end_[count_] =
        narrowed(std::max(first_bin(count_) + 1, grid.bins_below(lower_edge_hz(count_ + 1))));
  }
  end_[count_ - 1] = narrowed(grid.bins);
  for (std::size_t band = 0; band < count_; ++band) {
    for (std::size_t bin = band == 0 ? 0 : first_bin(band); bin < end_bin(band); bin += kLanes) {
      strokes_.push_back({narrowed(bin), narrowed(band)});
    }
  }
}

BandValues Bands::sum(std::span<const float> per_bin) const noexcept {
  return HWY_DYNAMIC_DISPATCH(sum_each_band)(*this, per_bin.data());
}

void Bands::spread(const BandValues& values, Floats& per_bin) const noexcept {
  vectorised([&] {
    float* to = per_bin.data();
    for (const auto [bin, band] : strokes_) {
      std::fill_n(to + bin, kLanes, values[band]);
    }
  });
}

}  // namespace unecho
#endif
