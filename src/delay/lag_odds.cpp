#include "delay/lag_odds.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "delay/phase_ramp.hpp"
#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr std::size_t kPoints = 4 * DelayBelief::kLags;  // of a frame's correlation

// Log-odds are linear in the cosine of the onsets, and in the phases' correlation. The slopes come
// from logistic regression on simulated calls, less a share because frames overlap. Each offset
// makes the odds average about 1 between unrelated talkers. All are in octaves.
constexpr float kOnsetSlope = 16;
constexpr float kOnsetOffset = 2.7F;
constexpr float kMostOnsetOdds = 8;  // two voices can begin on one pitch
constexpr float kPhaseSlope = 2.2F;
constexpr float kPhaseOffset = 3.6F;
// Of the whitened frame, and of the transform of its onsets. Beyond these, evidence counts for
// less.
constexpr float kPulsesKurtosis = 9;
constexpr float kCombKurtosis = 5.5F;
constexpr float kHiddenShare = 0.3F;      // of frames, in which a voice hides the echo
constexpr float kStrongerArrival = 1.5F;  // in amplitude, so that like ones do not take turns

float odds_of(float octaves) { return kHiddenShare + (1 - kHiddenShare) * fast_exp2(octaves); }

}  // namespace

LagOdds::LagOdds(const Grid& grid)
    : lag_samples_(static_cast<double>(grid.fft_size) / kPoints),
      fft_(kPoints),
      wide_(fft_.bins()),
      curve_(kPoints) {
  reset();
}

float LagOdds::of_block(const Cues& mic, const FarCues::Frame& far) const noexcept {
  const float* heard = mic.onsets.data();
  const float cosine = sum_over(
      Cues::kOnsets, [&](std::size_t i) { return heard[i] * static_cast<float>(far.onsets[i]); });
  return odds_of(weight_ *
                 smaller(kOnsetSlope / FarCues::kUnit * cosine - kOnsetOffset, kMostOnsetOdds));
}

void LagOdds::advance(Spectrum& spectrum, double by) noexcept {
  fill_phase_ramp(2 * std::numbers::pi * by / (lag_samples_ * kPoints), Cues::kFirstBin, ramp_);
  multiply(spectrum, ramp_);
}

void LagOdds::prepare(const Cues& mic, double late, float known) noexcept {
  vectorised([&] {
    // A few pulses, or a bare comb of harmonics, match any other voice of the same pitch.
    widen(mic.phases);
    weight_ = smaller(kPulsesKurtosis / kurtosis(), 1);
    std::copy_n(mic.onsets.begin(), Cues::kBins, &wide_.re[Cues::kFirstBin]);
    clear(wide_.im);
    weight_ = smaller(kCombKurtosis / kurtosis(), weight_);

    // Either sign will do, so the one is taken that agrees with a single arrival.
    const float scale =
        std::copysign(known / std::sqrt(coherence() + kTinyPower), sum_of(known_.re));
    UNECHO_INDEPENDENT
    for (std::size_t i = 0; i < Cues::kBins; ++i) {
      matched_.re[i] = (scale * known_.re[i] + 1 - known) / FarCues::kUnit;
      matched_.im[i] = -scale * known_.im[i] / FarCues::kUnit;
    }
    multiply(matched_, mic.phases);
    advance(matched_, late - lag_samples_ * DelayBelief::kLags / 2);
  });
}

void LagOdds::widen(const Spectrum& spectrum) noexcept {
  std::copy(spectrum.re.begin(), spectrum.re.end(), &wide_.re[Cues::kFirstBin]);
  std::copy(spectrum.im.begin(), spectrum.im.end(), &wide_.im[Cues::kFirstBin]);
}

void LagOdds::correlate() noexcept {
  const float scale = 1 / std::sqrt(2 * (power_of(wide_) + 2));  // a few bins prove little
  fft_.inverse(wide_, curve_);
  std::transform(curve_.begin(), curve_.end(), curve_.begin(),
                 [scale](float x) { return scale * std::abs(x); });
}

float LagOdds::kurtosis() noexcept {
  correlate();
  std::transform(curve_.begin(), curve_.end(), curve_.begin(), [](float x) { return x * x; });
  const float power = sum_of(curve_) / kPoints;
  return (mean_square(curve_) + kTinyPower) / (power * power + kTinyPower);
}

const DelayBelief::Lags& LagOdds::of_lags(const FarCues::Frame& far) noexcept {
  vectorised([&] {
    float* __restrict re = &wide_.re[Cues::kFirstBin];
    float* __restrict im = &wide_.im[Cues::kFirstBin];
    UNECHO_INDEPENDENT
    for (std::size_t i = 0; i < Cues::kBins; ++i) {
      const auto far_re = static_cast<float>(far.re[i]);
      const auto far_im = static_cast<float>(far.im[i]);
      re[i] = matched_.re[i] * far_re + matched_.im[i] * far_im;
      im[i] = matched_.im[i] * far_re - matched_.re[i] * far_im;
    }
    correlate();
    std::transform(curve_.begin(), curve_.begin() + DelayBelief::kLags, odds_.begin(),
                   [weight = weight_](float score) {
                     return odds_of(weight * (kPhaseSlope * score - kPhaseOffset));
                   });
  });
  return odds_;
}

void LagOdds::learn(const Cues& mic, const FarCues::Frame& far, double late, float step) noexcept {
  vectorised([&] {
    matched_ = mic.phases;
    advance(matched_, late);
    UNECHO_INDEPENDENT
    for (std::size_t i = 0; i < Cues::kBins; ++i) {
      const float far_re = static_cast<float>(far.re[i]) / FarCues::kUnit;
      const float far_im = static_cast<float>(far.im[i]) / FarCues::kUnit;
      const float keep = 1 - step * (far_re * far_re + far_im * far_im);  // a tone teaches one bin
      known_.re[i] =
          keep * known_.re[i] + step * (matched_.re[i] * far_re + matched_.im[i] * far_im);
      known_.im[i] =
          keep * known_.im[i] + step * (matched_.im[i] * far_re - matched_.re[i] * far_im);
    }
  });
}

double LagOdds::centre() noexcept {
  return vectorised([&] {
    widen(known_);
    correlate();
    const auto top = std::max_element(curve_.begin(), curve_.end());
    if (*top <= std::max(kStrongerArrival * curve_[0], kPhaseOffset + kPhaseSlope)) {
      return 0.0;
    }
    const double late = lag_samples_ * std::remainder(top - curve_.begin(), kPoints);
    advance(known_, late);
    return late;
  });
}

void LagOdds::reset() noexcept {
  std::fill(known_.re.begin(), known_.re.end(), kHiddenShare);
  clear(known_.im);
}

}  // namespace unecho
