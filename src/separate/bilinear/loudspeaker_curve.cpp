#include "separate/bilinear/loudspeaker_curve.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "separate/bilinear/loudspeaker_curve.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

/// Calls `step` for vectors that cover `size` samples, of which there are at least kLanes. The last
/// one may overlap the one before.
template <typename Step>
HWY_INLINE void for_each_vector(std::size_t size, const Step& step) {
  for (std::size_t at = 0; at + kWidth < size; at += kWidth) {
    step(at);
  }
  step(size - kWidth);
}

void apply_curve(const LoudspeakerCurve& curve, std::span<const float> samples, float peak,
                 float* out) {
  const auto knots = curve.knots();
  std::size_t hinges = 0;
  while (hinges < knots.size() && knots[hinges] < peak) {
    hinges += 2;
  }
  for_each_vector(samples.size(), [&](std::size_t at) HWY_ATTR {
    const Vector x = load(&samples[at]);
    Vector above = x;
    Vector below = splat(0);
    for (std::size_t i = 0; i < hinges; i += 2) {
      const Vector knot = splat(knots[i]);
      above = hn::MulAdd(splat(curve.bends[i]), hn::Max(x - knot, splat(0)), above);
      below = hn::MulAdd(splat(curve.bends[i + 1]), hn::Min(x + knot, splat(0)), below);
    }
    store(splat(curve.gain) * (above + below), out + at);
  });
}

float find_peak(std::span<const float> samples) {
  Vector peak = splat(0);
  for_each_vector(samples.size(), [&](std::size_t at) HWY_ATTR {
    peak = hn::Max(peak, hn::Abs(load(&samples[at])));
  });
  return hn::GetLane(hn::MaxOfLanes(Tag{}, peak));
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(apply_curve);
HWY_EXPORT(find_peak);

std::array<float, LoudspeakerCurve::kHinges> LoudspeakerCurve::knots() const noexcept {
  std::array<float, kHinges> result{};
  float knot = top_knot;
  for (std::size_t i = kHinges; i > 0; i -= 2) {
    result[i - 2] = knot;
    result[i - 1] = -knot;
    knot *= 1 / kKnotRatio;
  }
  return result;
}

void LoudspeakerCurve::apply(std::span<const float> samples, float peak,
                             std::span<float> out) const noexcept {
  HWY_DYNAMIC_DISPATCH(apply_curve)(*this, samples, peak, out.data());
}

float peak_of(std::span<const float> samples) noexcept {
  return HWY_DYNAMIC_DISPATCH(find_peak)(samples);
}

}  // namespace unecho
#endif
