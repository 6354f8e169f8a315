#include "suppress/suppressor.hpp"

#include <algorithm>
#include <numeric>
#include <utility>
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr float kStrongBias = -1.5F;  // on the logit of the gain
constexpr double kFadeS = 0.05;

}  // namespace

Suppressor::Suppressor(const Grid& grid, const Removal& removal, float noise_scale)
    : removal_(removal),
      fade_per_hop_(static_cast<float>(grid.hop_s / kFadeS)),
      comfort_(grid.every(ResidualEstimator::kStepS), noise_scale),
      gains_(padded(grid.bins)),
      noise_gains_(gains_),
      holes_(gains_) {}

Suppressor::Amounts Suppressor::wanted() const noexcept {
  return {removal_.suppression != Suppression::kOff ? 1.0F : 0.0F,
          removal_.suppression == Suppression::kStrong ? 1.0F : 0.0F, removal_.noise ? 1.0F : 0.0F};
}

float Suppressor::process(ResidualEstimator& estimator, const EchoState& state,
                          Spectrum& frame) noexcept {
  return vectorised([&] {
    const Amounts target = wanted();
    const float most = std::exchange(started_, true) ? fade_per_hop_ : 1;
    for (const auto amount : {&Amounts::echo, &Amounts::strong, &Amounts::noise}) {
      amounts_.*amount += std::clamp(target.*amount - amounts_.*amount, -most, most);
    }
    const float strong = amounts_.strong;
    const float noise = amounts_.noise;
    // Where no echo can be, the microphone is left exactly as it is. But the gain for noise was
    // trained behind the gain for echo, which may take some of the noise.
    const float echo = amounts_.echo * (state.echo_possible() ? 1 : noise);
    if (state.live() && estimator.stepped()) {
      comfort_.observe(estimator.power(), estimator.band_power(), estimator.floor());
    } else if (estimator.stepped()) {
      comfort_.observe_silence();
    }

    std::fill(gains_.begin(), gains_.end(), 1.0F);
    if (echo > 0) {
      estimator.echo_gains(strong * kStrongBias, gains_);
    }
    for (std::size_t bin = 0; bin < gains_.size(); ++bin) {
      gains_[bin] = 1 - echo * (1 - gains_[bin]);
      holes_[bin] = (1 - noise) * (1 - gains_[bin] * gains_[bin]);
    }
    if (noise > 0) {
      estimator.noise_gains(noise_gains_);
      for (std::size_t bin = 0; bin < gains_.size(); ++bin) {
        gains_[bin] *= 1 - noise * (1 - noise_gains_[bin]);
      }
    }
    for (Floats* part : {&frame.re, &frame.im}) {
      std::transform(part->begin(), part->end(), gains_.begin(), part->begin(), std::multiplies{});
    }
    const float power = power_of(frame);
    return echo > 0 && noise < 1 && state.live()
               ? power + comfort_.fill(holes_, estimator.comfort_level(), frame)
               : power;
  });
}

void Suppressor::reset() noexcept {
  comfort_.reset();
  started_ = false;
  amounts_ = {};
}

}  // namespace unecho
