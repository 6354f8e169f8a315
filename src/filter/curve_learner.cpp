#include "filter/curve_learner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"
#include "dsp/simd.hpp"
#include "dsp/vectorised.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/curve_learner.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

constexpr std::size_t kRun = 4 * kWidth;  // bins whose columns are held at once

using Run = std::array<Complex, kRun / kWidth>;

/// Gives Σⱼ pathⱼ·hingeⱼ in the bins from `first` on.
HWY_INLINE Run echo_of(std::span<const PackedSpectrum* const> hinge, std::span<const Spectrum> path,
                       std::size_t first, std::size_t end) {
  Run sums;
  HWY_UNROLL(4)
  for (Complex& sum : sums) {
    sum = complex_zero();
  }
  for (std::size_t tap = 0; tap < path.size(); ++tap) {
    // A short tail lacks high bins.
    const std::size_t known = hinge[tap] == nullptr ? 0 : std::min(end, path[tap].re.size());
    HWY_UNROLL(4)
    for (std::size_t i = 0; i < sums.size(); ++i) {
      if (const std::size_t bin = first + i * kWidth; bin < known) {
        sums[i] = mul_add(load(path[tap], bin), load_packed(&hinge[tap]->words[bin]), sums[i]);
      }
    }
  }
  return sums;
}

void add_evidence(std::span<const PackedSpectrum* const> hinges, std::span<const Spectrum> path,
                  const Estimate& frame, std::span<const float> variance, float* sums) {
  constexpr std::size_t kColumns = CurveEvidence::kColumns;
  const std::size_t stride = hinges.size() / LoudspeakerCurve::kHinges;
  // Most frames reach only the lower knots.
  std::array<std::size_t, kColumns> used{};
  std::size_t used_hinges = 0;
  for (std::size_t i = 0; i < LoudspeakerCurve::kHinges; ++i) {
    const auto taps = hinges.subspan(i * stride, path.size());
    if (std::any_of(taps.begin(), taps.end(),
                    [](const PackedSpectrum* tap) { return tap != nullptr; })) {
      used[used_hinges++] = i;
    }
  }
  used[used_hinges] = CurveEvidence::kEcho;
  used[used_hinges + 1] = CurveEvidence::kError;

  std::array<Run, kColumns> columns;
  for (std::size_t first = 0; first < variance.size(); first += kRun) {
    for (std::size_t i = 0; i < used_hinges; ++i) {
      columns[i] = echo_of(hinges.subspan(used[i] * stride), path, first, variance.size());
    }
    std::array<Vector, kRun / kWidth> weights;
    for (std::size_t at = 0; at < weights.size(); ++at) {
      const std::size_t bin = std::min(first + at * kWidth, variance.size() - kWidth);
      weights[at] =
          splat(bin == first + at * kWidth ? 1 : 0) / (load(&variance[bin]) + splat(kTinyPower));
      columns[used_hinges][at] = load(frame.echo, bin);
      columns[used_hinges + 1][at] = load(frame.error, bin);
    }
    for (std::size_t i = 0; i < used_hinges + 2; ++i) {
      Run weighted;
      HWY_UNROLL(4)
      for (std::size_t at = 0; at < weights.size(); ++at) {
        weighted[at] = mul(weights[at], columns[i][at]);
      }
      for (std::size_t j = 0; j <= i; ++j) {
        float* sum = sums + (used[i] * kColumns + used[j]) * kLanes;
        Vector re = load(sum);
        Vector im = splat(0);
        HWY_UNROLL(4)
        for (std::size_t at = 0; at < weights.size(); ++at) {
          re = hn::MulAdd(weighted[at].re, columns[j][at].re, re);
          im = hn::MulAdd(weighted[at].im, columns[j][at].im, im);
        }
        store(re + im, sum);
      }
    }
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {
namespace {

constexpr std::size_t kHinges = LoudspeakerCurve::kHinges;

// Faster signals are thinned out without a filter. What then aliases is weak, and only damps steps.
constexpr double kLeastRateHz = 14000;
constexpr double kCurveBandHz = 4000;  // holds most of the distortion's power
constexpr double kBatchS = 0.1;        // of loud far end, for each step of the curve
constexpr std::size_t kEveryHops = 2;  // overlapping frames repeat each other

// A batch that by itself could remove less than this share of its error is idle. After a few of
// those in a row, the learner rests between batches, and for longer after each. The step's own gain
// would not do: old evidence holds it back just when the loudspeaker has changed.
constexpr double kSmallGain = 0.05;
constexpr int kPatienceBatches = 3;
constexpr double kRestPerBatchS = 0.25;
constexpr int kMostIdleBatches = 9;

/// The widest spacing of samples that still gives the same bins.
std::size_t stride_for(const Grid& grid) {
  auto stride = static_cast<std::size_t>(grid.sample_rate_hz / kLeastRateHz);
  while (stride > 1 && Fft::size_for(grid.fft_size / stride) * stride != grid.fft_size) {
    --stride;
  }
  return std::max<std::size_t>(stride, 1);
}

}  // namespace

HWY_EXPORT(add_evidence);

void add_curve_evidence(std::span<const PackedSpectrum* const> hinges,
                        std::span<const Spectrum> path, const Estimate& frame,
                        std::span<const float> variance, Floats& sums) noexcept {
  HWY_DYNAMIC_DISPATCH(add_evidence)(hinges, path, frame, variance, sums.data());
}

CurveLearner::CurveLearner(const Grid& grid, const Floats& window, std::size_t channels,
                           std::size_t taps)
    : grid_(grid),
      channels_(channels),
      taps_(taps),
      stride_(stride_for(grid)),
      bins_(padded(grid.bins_below(kCurveBandHz))),
      fft_(grid.fft_size / stride_),
      window_((window.size() + stride_ - 1) / stride_),
      samples_(window_.size()),
      hinge_(fft_.size()),
      spectrum_(fft_.bins()),
      spectra_(kHinges * channels, PackedRing(taps, bins_)),
      hinges_(kHinges * taps * channels),
      sums_(CurveEvidence::kColumns * CurveEvidence::kColumns * kLanes) {
  for (std::size_t i = 0; i < window_.size(); ++i) {
    window_[i] = static_cast<float>(stride_) * window[i * stride_];
  }
  window_.resize(fft_.size());
}

bool CurveLearner::listens(float peak) noexcept {
  if (fit_.follow_peak(peak, grid_.hop_s)) {
    interrupt();
    idle_batches_ /= 2;
  }
  if (frames_to_rest_ > 0) {
    --frames_to_rest_;
    return false;
  }
  return true;
}

void CurveLearner::hear(const FarFrame& far) noexcept {
  vectorised([&] {
    ++frames_heard_;
    std::shift_right(hinges_.begin(), hinges_.end(), static_cast<std::ptrdiff_t>(channels_));
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      transform_hinges(far.channels[channel], far.shift, channel);
    }
  });
}

void CurveLearner::transform_hinges(std::span<const float> samples, const Spectrum* shift,
                                    std::size_t channel) noexcept {
  if (stride_ > 1) {
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      samples_[i] = samples[i * stride_];
    }
    samples = samples_;
  }
  const float peak = peak_of(samples);
  const auto knots = curve().knots();
  for (std::size_t index = 0; index < kHinges; ++index) {
    PackedSpectrum& kept = spectra_[index * channels_ + channel].advance();
    const float knot = knots[index];
    const bool reached = knot != 0 && peak > std::abs(knot);
    hinges_[index * taps_ * channels_ + channel] = reached ? &kept : nullptr;
    if (!reached) {
      continue;
    }
    const float side = knot > 0 ? 1.0F : -1.0F;
    std::transform(samples.begin(), samples.end(), hinge_.begin(),
                   [=](float x) { return 0.5F * (x - knot + side * std::abs(x - knot)); });
    fft_.forward(hinge_, spectrum_, window_);
    if (shift != nullptr) {
      multiply(spectrum_, *shift, bins_);
    }
    pack(spectrum_, kept);
  }
}

void CurveLearner::learn(std::span<const Spectrum> path, const Estimate& frame,
                         const Floats& variance) noexcept {
  const auto lowest = std::span(hinges_).first(taps_ * channels_);
  const bool loud = std::any_of(lowest.begin(), lowest.end(),
                                [](const PackedSpectrum* tap) { return tap != nullptr; });
  if (frames_heard_ < taps_ || frames_heard_ % kEveryHops != 0 || !loud) {
    return;
  }
  add_curve_evidence(hinges_, path.first(std::min(path.size(), taps_ * channels_)), frame,
                     std::span(variance).first(bins_), sums_);
  frames_in_batch_ += kEveryHops;
  if (frames_in_batch_ >= grid_.hops_in(kBatchS)) {
    finish_batch();
  }
}

void CurveLearner::finish_batch() noexcept {
  CurveEvidence evidence;
  for (std::size_t i = 0; i < CurveEvidence::kColumns; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const float* lanes = &sums_[(i * CurveEvidence::kColumns + j) * kLanes];
      evidence.products[i][j] = evidence.products[j][i] = std::reduce(lanes, lanes + kLanes);
    }
  }
  const double gained = fit_.update(evidence);
  clear(sums_);
  frames_in_batch_ = 0;
  idle_batches_ = gained < kSmallGain ? std::min(idle_batches_ + 1, kMostIdleBatches) : 0;
  const double rest_s = kRestPerBatchS * (idle_batches_ - kPatienceBatches);
  if (rest_s > 0) {
    frames_heard_ = 0;
    frames_to_rest_ = grid_.hops_in(rest_s);
  }
}

void CurveLearner::interrupt() noexcept {
  clear(sums_);
  frames_heard_ = 0;
  frames_in_batch_ = 0;
}

void CurveLearner::reset() noexcept {
  interrupt();
  std::fill(hinges_.begin(), hinges_.end(), nullptr);
  fit_ = {};
  idle_batches_ = 0;
  frames_to_rest_ = 0;
}

}  // namespace unecho
#endif
