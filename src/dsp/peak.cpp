#include "dsp/peak.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/peak.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

float find_peak(std::span<const float> samples) {
  Vector peaks = splat(0);
  std::size_t at = 0;
  Vector more = peaks;  // so that neither waits for the other
  for (; at + 2 * kWidth <= samples.size(); at += 2 * kWidth) {
    peaks = hn::Max(peaks, hn::Abs(load(&samples[at])));
    more = hn::Max(more, hn::Abs(load(&samples[at + kWidth])));
  }
  float peak = hn::GetLane(hn::MaxOfLanes(Tag{}, hn::Max(peaks, more)));
  for (; at < samples.size(); ++at) {
    peak = std::max(peak, std::abs(samples[at]));
  }
  return peak;
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(find_peak);

float peak_of(std::span<const float> samples) noexcept {
  return HWY_DYNAMIC_DISPATCH(find_peak)(samples);
}

}  // namespace unecho
#endif
