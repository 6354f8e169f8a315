#include "delay/lag_odds.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "delay/phase_ramp.hpp"
#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

/// Log-odds in octaves are linear in a cue. The slopes come from logistic regression on simulated
/// calls, less a share because frames overlap. Each offset makes the odds average about 1 between
/// unrelated talkers. A few pulses, or a bare comb of harmonics, match any other voice of the same
/// pitch, so a frame counts for less once the cue's own transform has more than this kurtosis.
struct CueModel {
  float slope, offset, kurtosis;
};
constexpr CueModel kOnsets{15.5F, 2.7F, 5.5F};  // in their cosine
constexpr CueModel kPhases{2.2F, 3.6F, 9};      // in their correlation
constexpr float kMostOnsetOdds = 8;             // two voices can begin on one pitch
constexpr float kHiddenShare = 0.3F;            // of frames, in which a voice hides the echo
constexpr float kPhasesOnlyShare = 0.4F;        // of echoes, which show in the phases alone

float odds_of(float octaves, float weight) {
  return 1 + weight * (1 - kHiddenShare) * (fast_exp2(octaves) - 1);
}

}  // namespace

void LagOdds::prepare(const Cues& mic, double late) noexcept {
  mic_ = &mic;
  vectorised([&] {
    const auto from_byte = [](float x) { return x / Cues::kUnit; };
    std::transform(mic.onsets.begin(), mic.onsets.begin() + Cues::kBins, &wide_.re[Cues::kFirstBin],
                   from_byte);
    clear(wide_.im);
    weight_ = smaller(kOnsets.kurtosis / kurtosis(), 1);
    std::transform(mic.re.begin(), mic.re.end(), matched_.re.begin(), from_byte);
    std::transform(mic.im.begin(), mic.im.end(), matched_.im.begin(), from_byte);
    std::copy(matched_.re.begin(), matched_.re.end(), &wide_.re[Cues::kFirstBin]);
    std::copy(matched_.im.begin(), matched_.im.end(), &wide_.im[Cues::kFirstBin]);
    weight_ = smaller(kPhases.kurtosis / kurtosis(), weight_);
    fill_phase_ramp(2 * std::numbers::pi * late / kPoints, Cues::kFirstBin, ramp_);
    multiply(matched_, ramp_);
  });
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

float LagOdds::of_block(const Cues& far, float weight) const noexcept {
  const int product =
      std::inner_product(far.onsets.begin(), far.onsets.end(), mic_->onsets.begin(), 0);
  const float cosine = static_cast<float>(product) * (1 / (Cues::kUnit * Cues::kUnit));
  return odds_of(weight_ * smaller(kOnsets.slope * cosine - kOnsets.offset, kMostOnsetOdds),
                 weight * (1 - kPhasesOnlyShare));
}

const DelayBelief::Lags& LagOdds::of_lags(const Cues& far, float weight) noexcept {
  vectorised([&] {
    float* re = &wide_.re[Cues::kFirstBin];
    float* im = &wide_.im[Cues::kFirstBin];
    UNECHO_INDEPENDENT
    for (std::size_t i = 0; i < Cues::kBins; ++i) {
      const float far_re = static_cast<float>(far.re[i]) * (1 / Cues::kUnit);
      const float far_im = static_cast<float>(far.im[i]) * (1 / Cues::kUnit);
      re[i] = matched_.re[i] * far_re + matched_.im[i] * far_im;
      im[i] = matched_.im[i] * far_re - matched_.re[i] * far_im;
    }
    correlate();
    std::transform(curve_.begin(), curve_.begin() + DelayBelief::kLags, odds_.begin(),
                   [weight, frame_weight = weight_](float score) {
                     return odds_of(frame_weight * (kPhases.slope * score - kPhases.offset),
                                    weight);
                   });
  });
  return odds_;
}

}  // namespace unecho
