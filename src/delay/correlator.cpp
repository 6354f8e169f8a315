#include "delay/correlator.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "delay/phase_ramp.hpp"
#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr long kCurvePoints = 512;  // over a frame: four to a period of the highest bin
constexpr long kPeakPoints = 32;    // to each side of a peak: about 2 ms, less than a pitch period
constexpr float kLeastChance = 0.3F;  // in frames: a few sparse bins prove nothing
constexpr float kLargestBin = 5;      // of a sum's root mean square: only held tones exceed it
constexpr double kLeastSlide = 0.05;  // in samples

constexpr float kBroad = 2.6F;          // times chance, in the mean bin
constexpr float kLeastBroadChance = 8;  // in frames: two voices share a pitch for fewer
constexpr float kMostBinBreadth = 6;    // so that a few tones do not decide

/// The further a match lies from its lag, the less the two windows overlap. That lowers a peak and
/// chance alike. These gains undo it, for the curve's points from a step before the lag.
constexpr auto kUntaper = [] {
  constexpr float kAtTheLag = 0.96F;    // so that the mean over a step is about 1
  constexpr float kMostSquare = 0.36F;  // of steps: beyond it, the next lag has the better view
  std::array<float, kCurvePoints> gains{};
  for (std::size_t point = 0; point < gains.size(); ++point) {
    const float steps = 2 * static_cast<float>(point) / kCurvePoints - 1;
    const float square = std::min(steps * steps, kMostSquare);
    gains[point] = kAtTheLag * (1 + square + square * square);
  }
  return gains;
}();

}  // namespace

Correlator::Correlator(const WhiteFrames& frames, double memory_frames)
    : step_(static_cast<double>(frames.step())),
      first_bin_(frames.first_bin()),
      forgetting_(static_cast<float>(1 / memory_frames)),
      sums_(frames.far_frames()),
      spectra_(sums_.size(), frames.bins()),
      steadied_(frames.bins()),
      cross_(steadied_),
      ramp_(steadied_),
      inverse_(kCurvePoints),
      narrow_(inverse_.bins()),
      curve_(kCurvePoints) {}

void Correlator::advance(double stretch) noexcept {
  stretch_ = stretch;
  slid_ = std::fmod(slid_ + stretch * step_, 2 * step_);  // the correlation is circular
  steady_ = false;
}

void Correlator::add(std::int64_t lag, const WhiteFrames::Mic& mic, const WhiteFrames::Far& far,
                     float weight) noexcept {
  const bool slid = std::abs(slid_) > kLeastSlide;
  if (slid && !std::exchange(steady_, true)) {
    fill_phase_ramp(std::numbers::pi * slid_ / step_, first_bin_, steadied_);
    multiply(steadied_, mic.spectrum);
  }
  const std::size_t slot = spectra_.slot(lag);
  Sum& sum = sums_[slot];
  const float news = weight * weight * mic.level.activity * far.level.activity;
  const float keep = sum.lag == lag && sum.chance > 0 ? 1 - forgetting_ * news : 0;
  const float unit =
      kLargestBin / ByteSpectra::kLargest * std::sqrt(keep * keep * sum.energy + news + kTinyPower);
  const CrossMoments moments = accumulate_cross_spectrum(
      slid ? steadied_ : mic.spectrum, far.spectrum, weight / (ByteSpectra::kLargest * unit),
      keep * sum.unit / unit, spectra_[slot]);
  const float to_mean = unit * unit / static_cast<float>(cross_.re.size());
  const float chance = keep * keep * sum.chance + news;
  // Energy shows an echo only over several frames. One frame shows it in the order of its phases.
  sum = {lag, unit, to_mean * moments.energy, chance,
         to_mean * (moments.energy + 2 * moments.order) / (chance + kLeastChance)};
}

float Correlator::evidence(std::int64_t lag) const noexcept {
  const Sum& sum = sums_[spectra_.slot(lag)];
  return sum.lag == lag ? sum.chance : 0;
}

std::span<std::int64_t> Correlator::likeliest(std::span<std::int64_t> lags) const noexcept {
  std::size_t count = 0;
  for (const Sum& sum : sums_) {
    std::size_t at = count;
    for (; at > 0 && sums_[spectra_.slot(lags[at - 1])].promise < sum.promise; --at) {
      if (at < lags.size()) {
        lags[at] = lags[at - 1];
      }
    }
    if (at < lags.size() && sum.promise > 0) {
      lags[at] = sum.lag;
      count = std::min(count + 1, lags.size());
    }
  }
  return lags.first(count);
}

std::int64_t Correlator::lag_of(double offset) const noexcept {
  return std::llround(offset / step_);
}

const Correlator::Sum& Correlator::load(std::int64_t lag, double earlier) noexcept {
  const std::size_t slot = spectra_.slot(lag);
  unpack(spectra_[slot], sums_[slot].unit, cross_);
  if (std::abs(earlier - slid_) > kLeastSlide) {
    fill_phase_ramp(std::numbers::pi * (earlier - slid_) / step_, first_bin_, ramp_);
    multiply(cross_, ramp_);
  }
  return sums_[slot];
}

bool Correlator::is_broad(const Sum& sum) noexcept {
  const std::size_t bins = cross_.re.size();
  for (std::size_t i = 0; i < bins; ++i) {
    curve_[i] = smaller(cross_.power(i) / sum.chance, kMostBinBreadth);
  }
  return std::reduce(curve_.data(), curve_.data() + bins) > kBroad * static_cast<float>(bins);
}

float Correlator::match(const Sum& sum, const Spectrum* shape) noexcept {
  return vectorised([&] {
    const std::size_t bins = cross_.re.size();
    auto shape_energy = static_cast<float>(bins);
    float energy = sum.energy * shape_energy;
    if (shape != nullptr) {
      for (std::size_t i = 0; i < bins; ++i) {
        const float re = cross_.re[i];
        const float im = cross_.im[i];
        cross_.re[i] = re * shape->re[i] + im * shape->im[i];
        cross_.im[i] = im * shape->re[i] - re * shape->im[i];
      }
      shape_energy = power_of(*shape);
      energy = power_of(cross_);
    }
    // Held tones pile up in a few bins, related or not. The measured energy discounts that.
    const float chance = shape_energy * (sum.chance + kLeastChance);
    return std::sqrt(2 * std::sqrt(chance) * std::sqrt(std::max(chance, energy)) + kTinyPower);
  });
}

Peak Correlator::peak(double offset, double reach, const Spectrum* shape) noexcept {
  const std::int64_t lag = lag_of(offset);
  if (evidence(lag) == 0) {
    return {.offset = offset};
  }
  const Sum& sum = load(lag, 0);
  Peak peak{.evidence = sum.chance, .stretch = stretch_};
  peak.broad = shape == nullptr && sum.chance > kLeastBroadChance && is_broad(sum);
  const float deviation = match(sum, shape);
  std::copy(cross_.re.begin(), cross_.re.end(), &narrow_.re[first_bin_]);
  std::copy(cross_.im.begin(), cross_.im.end(), &narrow_.im[first_bin_]);
  inverse_.inverse(narrow_, curve_);
  const std::span heights(curve_);
  vectorised([this, sign = shape != nullptr ? 0.0F : -1.0F] {
    constexpr std::size_t kHalf = kCurvePoints / 2;
    float* __restrict curve = curve_.data();
    for (std::size_t i = 0; i < kHalf; ++i) {  // The halves change places.
      const float earlier = curve[kHalf + i];
      curve[kHalf + i] = kUntaper[kHalf + i] * std::max(curve[i], sign * curve[i]);
      curve[i] = kUntaper[i] * std::max(earlier, sign * earlier);
    }
  });

  const double samples_per_point = 2 * step_ / kCurvePoints;
  const double start = static_cast<double>(lag - 1) * step_;
  const auto first = heights.begin() + std::lround((offset - reach - start) / samples_per_point);
  const auto end = heights.begin() + std::lround((offset + reach - start) / samples_per_point) + 1;
  const auto top = std::find(first, end, peak_of({first, end}));
  // The vertex of a parabola through the top and its neighbours.
  const double rise = top[1] - top[-1];
  const double bend = 2.0 * top[0] - top[-1] - top[1];
  const double point = static_cast<double>(top - heights.begin()) +
                       (bend > 0 ? std::clamp(0.5 * rise / bend, -0.5, 0.5) : 0);
  peak.offset = start + point * samples_per_point;
  peak.score = *top / deviation;
  peak.rival = std::max(peak_of({heights.begin(), top - kPeakPoints + 1}),
                        peak_of({top + kPeakPoints, heights.end()})) /
               deviation;
  return peak;
}

void Correlator::learn_shape(double offset, float step, Spectrum& shape) noexcept {
  const std::int64_t lag = lag_of(offset);
  const Sum& sum = load(lag, offset - static_cast<double>(lag) * step_);
  const float gain = step / std::sqrt(sum.energy + kTinyPower);
  for (std::size_t i = 0; i < shape.re.size(); ++i) {
    shape.re[i] += gain * cross_.re[i] - step * shape.re[i];
    shape.im[i] += gain * cross_.im[i] - step * shape.im[i];
  }
}

void Correlator::clear() noexcept {
  std::fill(sums_.begin(), sums_.end(), Sum{});
  slid_ = 0;
}

}  // namespace unecho
