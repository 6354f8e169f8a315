#include "filter/echo_gain.hpp"

#include <algorithm>

#include "dsp/bands.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kGainNoiseS = 0.012;
// Added to each bin's noise: a part of its own echo, so that no bin decides alone, and of the mean
// bin's, because the taps of faint bins are too small.
constexpr float kOwnEchoShare = 0.005F;
constexpr float kMeanEchoShare = 0.02F;

// The gain moves only for a change beyond this many times its variance by chance. A gain that
// followed chance would take a little of the voice with it.
constexpr float kSignificance = 4;
// Taps that are still a guess tell nothing of the level, and a gain that fell for their errors
// would slow their learning.
constexpr float kChanceOfGuess = 0.3F;
constexpr float kLowestEchoGain = 0.05F;  // deep ducking
constexpr float kMostEchoGain = 2;        // more would amplify taps that are still wrong
constexpr double kReturnS = 2;            // to 1, since by then the taps have learnt what lasts
constexpr double kRestlessS = 0.1;

// An estimate's first and last faint frames are its least certain, so they prove nothing.
constexpr float kFaintShare = 0.01F;   // of its peak,
constexpr double kEchoPeakS = 3;       // which fades in this time,
constexpr float kSilentShare = 1e-4F;  // except in silence

}  // namespace

EchoGain::EchoGain(const Grid& grid)
    : noise_step_(grid.step(kGainNoiseS)),
      return_step_(grid.step(kReturnS)),
      restless_step_(grid.step(kRestlessS)),
      peak_keep_(1 - grid.step(kEchoPeakS)),
      error_power_(padded(grid.bins_below(kSpeechTopHz)) + 2),
      noise_(error_power_.size() - 2),
      along_(noise_),
      weights_(noise_) {}

void EchoGain::apply(Separation& frame, const Alignment& alignment, bool usable) noexcept {
  vectorised([&] {
    if (alignment.events.jumped) {
      reset();
    }
    frame.gain = gain_;
    if (frame.silent) {
      return;
    }
    if (usable) {
      fit(frame);
    }
    const float more = gain_ - 1;
    for (const auto part : {&Spectrum::re, &Spectrum::im}) {
      float* __restrict echo = (frame.echo.*part).data();
      float* __restrict error = (frame.error.*part).data();
      for (std::size_t bin = 0; bin < frame.echo.re.size(); ++bin) {
        error[bin] -= more * echo[bin];
        echo[bin] += more * echo[bin];
      }
    }
    frame.gain = gain_;
    frame.gain_restlessness = restlessness_;
  });
}

/// Regresses the error on the echo estimate. Bins that hold the near end count for little.
void EchoGain::fit(const Separation& frame) noexcept {
  const Spectrum& echo = frame.echo;
  const float more = gain_ - 1;
  const float step = noise_step_;
  const float power_now = power_of(echo);
  const float floor =
      kMeanEchoShare * power_now * gain_ * gain_ / static_cast<float>(noise_.size()) + kTinyPower;
  float* __restrict power = error_power_.data();
  float* __restrict noise = noise_.data();
  float* __restrict along = along_.data();
  float* __restrict weights = weights_.data();
  UNECHO_INDEPENDENT
  for (std::size_t bin = 0; bin < noise_.size(); ++bin) {
    const float re = frame.error.re[bin] - more * echo.re[bin];
    const float im = frame.error.im[bin] - more * echo.im[bin];
    power[bin + 1] = re * re + im * im;
    along[bin] = re * echo.re[bin] + im * echo.im[bin];
  }
  UNECHO_INDEPENDENT
  for (std::size_t bin = 0; bin < noise_.size(); ++bin) {
    noise[bin] += step * ((power[bin] + power[bin + 1] + power[bin + 2]) * (1.0F / 3) - noise[bin]);
    const float weight = 1 / (noise[bin] + kOwnEchoShare * echo.power(bin) + floor);
    along[bin] *= weight;
    weights[bin] = weight * echo.power(bin);
  }

  // An estimate that the microphone lacks sets no peak, or a far-end burst would leave the gain
  // low.
  const float heard = power_now * std::min(1.0F, 4 * gain_ * gain_);
  peak_ = std::max((power_now > kSilentShare * peak_ ? peak_keep_ : 1) * peak_, heard);
  const float weight = sum_of(weights_);
  if (weight >= 1) {  // Otherwise the estimate is lost in the noise.
    const float prominence = power_now / (power_now + kFaintShare * peak_);
    const float unknown = sum_of(frame.uncertainty);
    const float guessed = unknown / (unknown + power_now + kTinyPower);
    update(sum_of(along_) / weight, 1 / (weight * prominence * prominence + 1e-6F) +
                                        kChanceOfGuess * guessed * guessed * guessed * guessed);
  }
}

void EchoGain::update(float surprise, float chance) noexcept {
  const float change = std::clamp(surprise * surprise - kSignificance * chance, 0.0F, 1.0F);
  restlessness_ += restless_step_ * (change - restlessness_);
  variance_ = std::min(variance_ + change, 1.0F);
  const float share = variance_ / (variance_ + chance);
  variance_ *= 1 - share;
  gain_ = std::clamp(gain_ + share * surprise, kLowestEchoGain, kMostEchoGain);
  gain_ += return_step_ * (1 - gain_);
}

void EchoGain::reset() noexcept {
  gain_ = 1;
  variance_ = restlessness_ = peak_ = 0;
  clear(noise_);
}

}  // namespace unecho
