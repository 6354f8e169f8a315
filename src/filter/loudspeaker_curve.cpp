#include "filter/loudspeaker_curve.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/loudspeaker_curve.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

void apply_curve(const LoudspeakerCurve& curve, std::span<const float> samples, float peak,
                 float* out) {
  const auto knots = curve.knots();
  std::size_t hinges = 0;
  while (hinges < knots.size() && knots[hinges] < peak) {
    hinges += 2;
  }
  for (std::size_t next = 0; next < samples.size(); next += kWidth) {
    const std::size_t at = std::min(next, samples.size() - kWidth);  // the last vector may overlap
    const Vector x = load(&samples[at]);
    Vector above = x;
    Vector below = splat(0);
    for (std::size_t i = 0; i < hinges; i += 2) {
      const Vector knot = splat(knots[i]);
      above = hn::MulAdd(splat(curve.bends[i]), hn::Max(x - knot, splat(0)), above);
      below = hn::MulAdd(splat(curve.bends[i + 1]), hn::Min(x + knot, splat(0)), below);
    }
    store(splat(curve.gain) * (above + below), out + at);
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(apply_curve);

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

}  // namespace unecho
#endif
