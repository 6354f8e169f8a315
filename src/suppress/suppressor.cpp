#include "suppress/suppressor.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

// The strong level moves the gain down its logit.
constexpr float kStrongBias = -1.5F;
constexpr float kGainHeadroom = 1.02F;  // lets a gain reach 1, and so leave the voice untouched
constexpr float kComfortLevel = 0.3F;   // of the floor, which lies high where echo seldom pauses
constexpr double kFadeS = 0.2;
constexpr std::size_t kNoiseOffsets = 4096;

}  // namespace

Suppressor::Suppressor(const Grid& grid, const Floats& window, Suppression level)
    : bands_(grid),
      level_(level),
      guard_(grid),
      firmness_(grid, window),
      fade_per_hop_(static_cast<float>(grid.hop_s / kFadeS)),
      // Frames of noise are unrelated, so they add up in power and not in amplitude.
      noise_scale_(kComfortLevel * static_cast<float>(grid.fft_size) /
                   static_cast<float>(grid.hop_samples)),
      mic_gain_(padded(grid.bins)),
      echo_gain_(padded(grid.bins)),
      noise_gain_(padded(grid.bins)),
      white_noise_(kNoiseOffsets + padded(grid.bins)) {
  // Uniform, with a variance of ½ for each of the real and imaginary parts.
  for (float& value : white_noise_) {
    const float unit = static_cast<float>(random_()) / static_cast<float>(std::minstd_rand::max());
    value = std::sqrt(6.0F) * (unit - 0.5F);
  }
  reset();
}

float Suppressor::process(const Frame& frame, Spectrum& out) noexcept {
  engaged_ = std::clamp(engaged_ + (frame.echo_absent ? -fade_per_hop_ : 1), 0.0F, 1.0F);
  const float suppressing = level_ == Suppression::kOff ? 0 : engaged_;
  const BandLevels& levels = frame.levels;
  const float bias = (level_ == Suppression::kStrong ? kStrongBias : 0) +
                     firmness_.bias(frame.separation.error, levels, frame.near_gain, frame.noise);
  const BandValues trust = guard_.trust(levels, frame.live);
  const BandValues& near_gain = frame.near_gain;
  const BandValues& noise = frame.noise;

  BandValues mic_gain{};
  BandValues echo_gain{};
  BandValues noise_gain{};
  BandValues power{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float withheld = 1 - engaged_ * trust[band];
    const float left = positive_part(
        levels.error[band] + withheld * (2 * levels.in_phase[band] + withheld * levels.echo[band]));
    // The model's gain is meant for the whole error. Less is needed where the guard has acted.
    const float wanted = kGainHeadroom * fast_sigmoid(near_gain[band] + bias) *
                         std::sqrt(1 + positive_part(levels.error[band] / (left + kTinyPower) - 1));
    const float gain = 1 - suppressing * positive_part(1 - wanted);
    const float hole = (1 - gain * gain) * smaller(noise[band], smaller(left, levels.mic[band]));
    mic_gain[band] = gain;
    echo_gain[band] = gain * (1 - withheld);
    noise_gain[band] = hole;
    power[band] = gain * gain * left + kComfortLevel * hole;
  }
  for (std::size_t band = 0; band < bands_.count(); ++band) {
    noise_gain[band] = std::sqrt(noise_scale_ * noise_gain[band] / bands_.width_bins(band));
  }
  bands_.spread(mic_gain, mic_gain_);
  bands_.spread(echo_gain, echo_gain_);
  bands_.spread(noise_gain, noise_gain_);

  const auto mix = [this](const Floats& mic, const Floats& echo, Floats& result) {
    const float* white = &white_noise_[random_() % kNoiseOffsets];
    float* __restrict to = result.data();
    for (std::size_t bin = 0; bin < result.size(); ++bin) {
      to[bin] =
          mic_gain_[bin] * mic[bin] - echo_gain_[bin] * echo[bin] + noise_gain_[bin] * white[bin];
    }
  };
  mix(frame.mic.re, frame.separation.echo.re, out.re);
  mix(frame.mic.im, frame.separation.echo.im, out.im);
  return total(power);
}

void Suppressor::reset() noexcept {
  guard_.reset();
  firmness_.reset();
  engaged_ = 1;
  random_.seed();
}

}  // namespace unecho
