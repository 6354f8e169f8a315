#include "align/correlator.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "align/correlator.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

float accumulate(const Spectrum& mic, const Spectrum& far, float keep, Spectrum& sum) {
  Vector energy = splat(0);
  for (std::size_t bin = 0; bin < sum.re.size(); bin += kWidth) {
    const Complex value =
        conj_mul_add(load(far, bin), load(mic, bin), mul(splat(keep), load(sum, bin)));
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

constexpr double kBlockS = 0.064;
constexpr double kLowHz = 200;  // small loudspeakers play little below this
constexpr double kHighHz = 3500;
constexpr double kCurveRateHz = 8000;
constexpr double kMemoryS = 0.7;  // of far-end activity: short enough to follow a jump in time
constexpr double kUsualPowerS = 3;
constexpr float kQuietPower = 0.003F;  // bins this far below their usual power count for less
constexpr float kLeastChance = 0.5F;   // in full blocks: a few sparse blocks prove nothing

Grid block_grid(int sample_rate_hz) {
  const std::size_t size = Fft::size_for(static_cast<std::size_t>(kBlockS * sample_rate_hz));
  return {sample_rate_hz, size, size / 2};
}

}  // namespace

HWY_EXPORT(accumulate);

float accumulate_cross_spectrum(const Spectrum& mic, const Spectrum& far, float keep,
                                Spectrum& sum) noexcept {
  return HWY_DYNAMIC_DISPATCH(accumulate)(mic, far, keep, sum);
}

Correlator::Correlator(int sample_rate_hz, std::size_t max_lag_samples)
    : grid_(block_grid(sample_rate_hz)),
      first_bin_(grid_.bins_below(kLowHz)),
      end_bin_(first_bin_ + padded(grid_.bins_below(kHighHz) - first_bin_)),
      transform_(hann_window(grid_.frame_samples)),
      inverse_(Fft::size_for(static_cast<std::size_t>(kCurveRateHz / grid_.bin_hz))),
      far_block_(grid_.frame_samples),
      mic_block_(grid_.frame_samples),
      far_usual_power_(end_bin_ - first_bin_),
      mic_usual_power_(end_bin_ - first_bin_),
      far_white_(max_lag_samples / grid_.hop_samples + 1, end_bin_ - first_bin_),
      mic_white_(end_bin_ - first_bin_),
      activity_(far_white_.size()),
      sums_(far_white_.size(), mic_white_),
      energy_(sums_.size()),
      chance_energy_(sums_.size()),
      spectrum_(grid_.bins),
      narrow_(inverse_.bins()),
      correlation_(inverse_.size()),
      scores_(inverse_.size() * 5 / 8) {}

bool Correlator::push(std::span<const float> far, std::span<const float> mic,
                      Range range) noexcept {
  const std::size_t half = grid_.hop_samples;
  bool completed = false;
  for (std::size_t at = 0; at < mic.size();) {
    const std::size_t count = std::min(mic.size() - at, half - filled_);
    std::copy_n(&far[at], count, &far_block_[half + filled_]);
    std::copy_n(&mic[at], count, &mic_block_[half + filled_]);
    at += count;
    filled_ += count;
    if (filled_ == half) {
      add_block(range);
      std::copy_n(&far_block_[half], half, far_block_.begin());
      std::copy_n(&mic_block_[half], half, mic_block_.begin());
      filled_ = 0;
      completed = true;
    }
  }
  return completed;
}

float Correlator::whiten(std::span<const float> block, Floats& usual_power,
                         Spectrum& white) noexcept {
  transform_(block, spectrum_);
  const float step = grid_.step(kUsualPowerS);
  const float* __restrict re = &spectrum_.re[first_bin_];
  const float* __restrict im = &spectrum_.im[first_bin_];
  float* __restrict white_power = correlation_.data();
  const std::size_t bins = usual_power.size();
  for (std::size_t i = 0; i < bins; ++i) {
    const float power = re[i] * re[i] + im[i] * im[i];
    usual_power[i] += step * (power - usual_power[i]);
    const float weight = 1 / (power + kQuietPower * usual_power[i] + kTinyPower);
    white.re[i] = re[i] * std::sqrt(weight);
    white.im[i] = im[i] * std::sqrt(weight);
    white_power[i] = power * weight;
  }
  return std::reduce(white_power, white_power + bins) / static_cast<float>(bins);
}

void Correlator::add_block(Range range) noexcept {
  std::shift_right(activity_.begin(), activity_.end(), 1);
  activity_[0] = whiten(far_block_, far_usual_power_, far_white_.advance());
  mic_activity_ = whiten(mic_block_, mic_usual_power_, mic_white_);
  const auto bins = static_cast<float>(end_bin_ - first_bin_);
  const float step = grid_.step(kMemoryS);
  for (std::size_t segment = range.first; segment <= range.last; ++segment) {
    const float keep = 1 - step * activity_[segment] * mic_activity_;
    energy_[segment] =
        accumulate_cross_spectrum(mic_white_, far_white_[segment], keep, sums_[segment]) / bins;
    chance_energy_[segment] *= keep * keep;
    chance_energy_[segment] += activity_[segment] * mic_activity_;
  }
}

std::size_t Correlator::likeliest_segment() const noexcept {
  std::size_t best = 0;
  float best_ratio = 0;
  for (std::size_t segment = 0; segment < segments(); ++segment) {
    const float ratio = energy_[segment] / (chance_energy_[segment] + kLeastChance);
    if (ratio > best_ratio) {
      best_ratio = ratio;
      best = segment;
    }
  }
  return best;
}

Correlator::Curve Correlator::curve(std::size_t segment) noexcept {
  std::copy(sums_[segment].re.begin(), sums_[segment].re.end(), &narrow_.re[first_bin_]);
  std::copy(sums_[segment].im.begin(), sums_[segment].im.end(), &narrow_.im[first_bin_]);
  inverse_.inverse(narrow_, correlation_);

  const auto bins = static_cast<float>(end_bin_ - first_bin_);
  const float scale = 1 / std::sqrt(2 * bins * (chance_energy_[segment] + kLeastChance));
  const auto score = [scale](float value) { return scale * std::abs(value); };
  // The curve reaches a little into both neighbours, so that no peak is cut at an edge.
  const auto reach = std::ssize(scores_) / 2;
  const auto zero_lag =
      std::transform(correlation_.end() - reach, correlation_.end(), scores_.begin(), score);
  std::transform(correlation_.begin(), correlation_.begin() + reach, zero_lag, score);
  const double step = static_cast<double>(grid_.fft_size) / static_cast<double>(inverse_.size());
  const double centre = static_cast<double>(segment) * segment_samples();
  return {scores_, centre - static_cast<double>(reach) * step, step};
}

void Correlator::reset() noexcept {
  for (Floats* values : {&far_block_, &mic_block_, &far_usual_power_, &mic_usual_power_}) {
    clear(*values);
  }
  for (std::vector<float>* values : {&activity_, &energy_, &chance_energy_}) {
    std::fill(values->begin(), values->end(), 0.0F);
  }
  for (Spectrum& sum : sums_) {
    clear(sum);
  }
  far_white_.reset();
  filled_ = 0;
  mic_activity_ = 0;
}

}  // namespace unecho
#endif
