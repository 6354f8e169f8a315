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

  std::array<Complex, kColumns> columns;
  for (std::size_t bin = 0; bin < variance.size(); bin += kWidth) {
    for (std::size_t i = 0; i < used_hinges; ++i) {
      Complex sum = complex_zero();
      for (std::size_t tap = 0; tap < path.size(); ++tap) {
        const PackedSpectrum* hinge = hinges[used[i] * stride + tap];
        if (hinge != nullptr && bin < path[tap].re.size()) {  // A short tail lacks high bins.
          sum = mul_add(load(path[tap], bin), load_packed(&hinge->words[bin]), sum);
        }
      }
      columns[i] = sum;
    }
    columns[used_hinges] = load(frame.echo, bin);
    columns[used_hinges + 1] = load(frame.error, bin);
    const Vector weight = splat(1) / (load(&variance[bin]) + splat(kTinyPower));
    for (std::size_t i = 0; i < used_hinges + 2; ++i) {
      const Complex weighted = mul(weight, columns[i]);
      for (std::size_t j = 0; j <= i; ++j) {
        float* sum = sums + (used[i] * kColumns + used[j]) * kLanes;
        store(hn::MulAdd(weighted.re, columns[j].re,
                         hn::MulAdd(weighted.im, columns[j].im, load(sum))),
              sum);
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
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    samples_[i] = samples[i * stride_];
  }
  const float peak = peak_of(samples_);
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
    std::transform(
        samples_.begin(), samples_.end(), window_.begin(), hinge_.begin(),
        [=](float x, float window) { return side * window * positive_part(side * (x - knot)); });
    fft_.forward(hinge_, spectrum_);
    if (shift != nullptr) {
      multiply(spectrum_, *shift);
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
