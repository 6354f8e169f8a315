#include "delay/correlator.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"
#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "delay/correlator.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

float accumulate(const Spectrum& mic, const Spectrum& far, float weight, float keep,
                 Spectrum& sum) {
  Vector energy = splat(0);
  for (std::size_t bin = 0; bin < sum.re.size(); bin += kWidth) {
    const Complex value = conj_mul_add(load(far, bin), mul(splat(weight), load(mic, bin)),
                                       mul(splat(keep), load(sum, bin)));
    store(value, sum, bin);
    energy += power(value);
  }
  return sum_of_lanes(energy);
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {
namespace {

constexpr std::size_t kCurvePoints = 512;  // over a frame: four to a period of the highest bin
constexpr long kPeakPoints = 32;  // to each side of a peak: about 2 ms, less than a pitch period
constexpr float kLeastChance = 0.3F;  // in frames: a few sparse bins prove nothing

constexpr float kLeastBroadChance = 8;  // in frames: two voices share a pitch for fewer
constexpr float kMostBinBreadth = 6;    // so that a few tones do not decide

}  // namespace

HWY_EXPORT(accumulate);

float accumulate_cross_spectrum(const Spectrum& mic, const Spectrum& far, float weight, float keep,
                                Spectrum& sum) noexcept {
  return HWY_DYNAMIC_DISPATCH(accumulate)(mic, far, weight, keep, sum);
}

Correlator::Correlator(const WhiteFrames& frames, std::size_t lags, double memory_frames)
    : step_(static_cast<double>(frames.step())),
      first_bin_(frames.first_bin()),
      forgetting_(static_cast<float>(1 / memory_frames)),
      sums_(lags),
      spectra_(lags, Spectrum(frames.bins())),
      inverse_(kCurvePoints),
      narrow_(inverse_.bins()),
      curve_(2 * kCurvePoints) {}

void Correlator::add(std::int64_t lag, const WhiteFrames::Frame& mic, const WhiteFrames::Frame& far,
                     float weight) noexcept {
  const std::size_t slot = ring_slot(lag, sums_.size());
  Sum& sum = sums_[slot];
  const float chance = weight * weight * mic.activity * far.activity;
  const float keep = sum.lag == lag && sum.chance > 0 ? 1 - forgetting_ * chance : 0;
  const float energy =
      accumulate_cross_spectrum(mic.spectrum, far.spectrum, weight, keep, spectra_[slot]);
  sum = {lag, energy / static_cast<float>(mic.spectrum.re.size()),
         keep * keep * sum.chance + chance};
}

float Correlator::evidence(std::int64_t lag) const noexcept {
  const Sum& sum = sums_[ring_slot(lag, sums_.size())];
  return sum.lag == lag ? sum.chance : 0;
}

std::span<std::int64_t> Correlator::likeliest(std::span<std::int64_t> lags) const noexcept {
  const auto excess = [](const Sum& sum) { return sum.energy / (sum.chance + kLeastChance); };
  std::size_t count = 0;
  for (const Sum& sum : sums_) {
    if (sum.chance == 0) {
      continue;
    }
    std::size_t at = count;
    for (; at > 0 && excess(sums_[ring_slot(lags[at - 1], sums_.size())]) < excess(sum); --at) {
      if (at < lags.size()) {
        lags[at] = lags[at - 1];
      }
    }
    if (at < lags.size()) {
      lags[at] = sum.lag;
      count = std::min(count + 1, lags.size());
    }
  }
  return lags.first(count);
}

std::int64_t Correlator::lag_of(double offset) const noexcept {
  return std::llround(offset / step_);
}

Correlator::Peak Correlator::peak(double offset, double reach, const Spectrum* shape) noexcept {
  const std::int64_t lag = lag_of(offset);
  if (evidence(lag) == 0) {
    return {offset, 0};
  }
  const std::size_t slot = ring_slot(lag, sums_.size());
  const Spectrum& sum = spectra_[slot];
  const std::size_t bins = sum.re.size();
  float* __restrict re = &narrow_.re[first_bin_];
  float* __restrict im = &narrow_.im[first_bin_];
  std::copy_n(sum.re.data(), bins, re);
  std::copy_n(sum.im.data(), bins, im);
  float shape_energy = static_cast<float>(bins);
  float energy = sums_[slot].energy * shape_energy;
  if (shape != nullptr) {
    float* __restrict powers = curve_.data();
    for (std::size_t i = 0; i < bins; ++i) {
      re[i] = sum.re[i] * shape->re[i] + sum.im[i] * shape->im[i];
      im[i] = sum.im[i] * shape->re[i] - sum.re[i] * shape->im[i];
      powers[i] = shape->power(i);
      powers[bins + i] = re[i] * re[i] + im[i] * im[i];
    }
    shape_energy = std::reduce(powers, powers + bins);
    energy = std::reduce(powers + bins, powers + 2 * bins);
  }
  float breadth = 0;
  if (shape == nullptr && sums_[slot].chance > kLeastBroadChance) {
    for (std::size_t i = 0; i < bins; ++i) {
      curve_[i] = smaller(sum.power(i) / sums_[slot].chance, kMostBinBreadth);
    }
    breadth = std::reduce(curve_.data(), curve_.data() + bins) / static_cast<float>(bins);
  }
  inverse_.inverse(narrow_, std::span(curve_).first(kCurvePoints));

  const double points_per_sample = kCurvePoints / (2 * step_);
  const double centre = (offset - static_cast<double>(lag) * step_) * points_per_sample;
  // Twice over, so that every stretch of the circular curve is in one piece.
  const auto heights = std::span(curve_);
  for (float& value : heights.first(kCurvePoints)) {
    value = shape != nullptr ? positive_part(value) : std::abs(value);
  }
  std::copy_n(heights.begin(), kCurvePoints, &heights[kCurvePoints]);
  const auto from = [heights](long point, long count) {
    return heights.subspan(static_cast<std::size_t>(point) % kCurvePoints,
                           static_cast<std::size_t>(count));
  };
  const auto height = [from](long point) { return from(point, 1)[0]; };
  const long first = std::lround(centre - reach * points_per_sample);
  const auto searched = from(first, std::lround(centre + reach * points_per_sample) - first + 1);
  const long top =
      first + (std::find(searched.begin(), searched.end(), peak_of(searched)) - searched.begin());
  // The vertex of a parabola through the top and its neighbours.
  const double rise = height(top + 1) - height(top - 1);
  const double bend = 2.0 * height(top) - height(top - 1) - height(top + 1);
  const double point =
      static_cast<double>(top) + (bend > 0 ? std::clamp(0.5 * rise / bend, -0.5, 0.5) : 0);
  // Held tones pile up in a few bins, related or not. The measured energy discounts that.
  const float chance = shape_energy * (sums_[slot].chance + kLeastChance);
  const float variance = 2 * std::sqrt(chance) * std::sqrt(std::max(chance, energy));
  const float rival = peak_of(from(top + kPeakPoints, long{kCurvePoints} - 2 * kPeakPoints + 1));
  const float deviation = std::sqrt(variance + kTinyPower);
  return {static_cast<double>(lag) * step_ + point / points_per_sample, height(top) / deviation,
          rival / deviation, sums_[slot].chance, breadth};
}

void Correlator::learn_shape(double offset, float step, Spectrum& shape) const noexcept {
  const std::int64_t lag = lag_of(offset);
  const std::size_t slot = ring_slot(lag, sums_.size());
  const double radians = std::numbers::pi * (offset / step_ - static_cast<double>(lag));
  const auto turn = std::polar(1.0F, static_cast<float>(radians));
  auto factor = std::polar(step / std::sqrt(sums_[slot].energy + kTinyPower),
                           static_cast<float>(radians * static_cast<double>(first_bin_)));
  const Spectrum& sum = spectra_[slot];
  for (std::size_t i = 0; i < sum.re.size(); ++i) {
    const float re = factor.real();
    const float im = factor.imag();
    shape.re[i] += sum.re[i] * re - sum.im[i] * im - step * shape.re[i];
    shape.im[i] += sum.re[i] * im + sum.im[i] * re - step * shape.im[i];
    factor = {re * turn.real() - im * turn.imag(), re * turn.imag() + im * turn.real()};
  }
}

void Correlator::clear() noexcept { std::fill(sums_.begin(), sums_.end(), Sum{}); }

}  // namespace unecho
#endif
