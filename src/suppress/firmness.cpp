#include "suppress/firmness.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

// On the logit of the gain. Either overrules the source model unless that is very sure.
constexpr float kFirmBias = 9;
constexpr float kGentleBias = 7;

constexpr float kFaintVoice = 0.2F;  // below this, the near end is taken to be silent
constexpr double kAverageS = 0.4;
constexpr double kHoldS = 3;          // a talker who has sounded will soon sound again
constexpr double kFadingS = 0.1;      // any other sound is over when it is over
constexpr float kOverNoise = 6;       // the near end counts from this far above the background
constexpr float kFaintNear = 0.05F;   // of the echo: below this it is more likely residual
constexpr float kFaintSound = 0.01F;  // the same for a single frame

// The room is well known while its uncertainty or its error is this small beside the echo.
constexpr float kSettledUncertainty = 0.0015F;
constexpr float kSettledError = 0.003F;
constexpr double kSettledS = 5;  // and for a while after, because double talk hides the error

// Speech has gaps between its syllables, and music has few. A moving gain is heard most in music.
constexpr double kSyllableS = 0.1;
constexpr float kGapDepth = 0.06F;  // of the power over the last syllable
constexpr double kSustainS = 3;
constexpr float kSustainedGaps = 0.014F;  // of the frames
constexpr float kAssumedGaps = 0.0007F;   // until there is evidence, the near end is speech

/// Rises smoothly from 0 to 1 as `value` passes `threshold`.
float exceeds(float value, float threshold) {
  const float ratio = value / (value + threshold + kTinyPower);
  return ratio * ratio / (ratio * ratio + (1 - ratio) * (1 - ratio));
}

}  // namespace

Firmness::Firmness(const Grid& grid, const Floats& window)
    : talker_(grid, window),
      step_(grid.step(kAverageS)),
      syllable_step_(grid.step(kSyllableS)),
      sustain_step_(grid.step(kSustainS)),
      hold_keep_(1 - grid.step(kHoldS)),
      fading_keep_(1 - grid.step(kFadingS)),
      settled_keep_(1 - grid.step(kSettledS)) {}

float Firmness::bias(const Spectrum& error, const BandLevels& levels, const BandValues& near_gain,
                     const BandValues& noise) noexcept {
  const float near_end = follow_near_end(error, levels, near_gain, noise);
  return kGentleBias * near_end * follow_harm(levels) - kFirmBias * exceeds(kFaintVoice, near_end);
}

float Firmness::voice() const noexcept {
  return exceeds(state_.near, state_.residual + kFaintNear * state_.echo);
}

float Firmness::follow_near_end(const Spectrum& error, const BandLevels& levels,
                                const BandValues& near_gain, const BandValues& noise) noexcept {
  BandValues gains{};
  BandValues nears{};
  BandValues residuals{};
  for (std::size_t band = 0; band < kBands; ++band) {
    gains[band] = fast_sigmoid(near_gain[band]);
    nears[band] = positive_part(gains[band] * levels.error[band] - kOverNoise * noise[band]);
    residuals[band] = (1 - gains[band]) * levels.error[band];
  }
  const float near = total(nears);
  const float residual = total(residuals);
  const float echo = total(levels.echo);
  const bool heard = near > residual + kFaintSound * echo + kTinyPower;
  talker_.observe(heard, error, gains);

  State& s = state_;
  s.near += step_ * (near - s.near);
  s.residual += step_ * (residual - s.residual);
  s.echo += step_ * (echo - s.echo);
  s.recent_talker = std::max(talker_.present() ? voice() : 0, hold_keep_ * s.recent_talker);
  s.recent_sound = heard ? 1 : fading_keep_ * s.recent_sound;
  return std::max(s.recent_talker, std::min(voice(), s.recent_sound));
}

float Firmness::follow_harm(const BandLevels& levels) noexcept {
  State& s = state_;
  const float error = total(levels.error);
  s.uncertainty += step_ * (total(levels.uncertainty) - s.uncertainty);
  s.error += step_ * (error - s.error);
  s.syllable += syllable_step_ * (error - s.syllable);
  s.gaps += sustain_step_ * voice() * ((error < kGapDepth * s.syllable ? 1.0F : 0.0F) - s.gaps);
  s.frames += sustain_step_ * voice() * (1 - s.frames);

  const float left = std::min(s.uncertainty / kSettledUncertainty, s.error / kSettledError);
  s.settled = std::max(exceeds(s.echo, left), settled_keep_ * s.settled);
  const float sustained = exceeds(kSustainedGaps * s.frames, s.gaps + kAssumedGaps);
  return std::max(s.settled, sustained);
}

}  // namespace unecho
