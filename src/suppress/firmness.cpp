#include "suppress/firmness.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

constexpr float kFirmBias = -1;
constexpr float kGentleBias = 4;

constexpr double kAverageS = 0.4;
constexpr float kOverNoise = 3;      // the near end counts from this far above the background
constexpr float kFaintNear = 0.01F;  // of the echo: below this it is more likely residual
constexpr float kSettledUncertainty = 0.004F;  // of the echo

// Speech has gaps between its syllables, and music has none. A moving gain is heard most in music.
constexpr float kR1 = 0.3F;
constexpr double kSustainS = 1;
constexpr float kSustainedGaps = 0.1F;  // of the frames

/// Rises smoothly from 0 to 1 as `value` passes `threshold`.
float exceeds(float value, float threshold) {
  const float ratio = value / (value + threshold + kTinyPower);
  return ratio * ratio / (ratio * ratio + (1 - ratio) * (1 - ratio));
}

}  // namespace

Firmness::Firmness(const Grid& grid)
    : step_(grid.step(kAverageS)), sustain_step_(grid.step(kSustainS)) {}

float Firmness::bias(const BandLevels& levels, const BandValues& near_gain,
                     const BandValues& noise) noexcept {
  BandValues nears{};
  BandValues residuals{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float gain = fast_sigmoid(near_gain[band]);
    nears[band] = positive_part(gain * levels.error[band] - kOverNoise * noise[band]);
    residuals[band] = (1 - gain) * levels.error[band];
  }
  const float near = total(nears);
  const float residual = total(residuals);
  const float echo = total(levels.echo);

  State& s = state_;
  s.near += step_ * (near - s.near);
  s.residual += step_ * (residual - s.residual);
  s.echo += step_ * (echo - s.echo);
  s.uncertainty += step_ * (total(levels.uncertainty) - s.uncertainty);
  s.sounding += sustain_step_ * (exceeds(near, kR1 * residual + kFaintNear * echo) - s.sounding);
  s.frames += sustain_step_ * (1 - s.frames);

  const float voice = exceeds(s.near, s.residual + kFaintNear * s.echo);
  const float settled = exceeds(kSettledUncertainty * s.echo, s.uncertainty);
  const float sustained = exceeds(kSustainedGaps * s.sounding, s.frames - s.sounding);
  return kFirmBias * (1 - voice) + kGentleBias * std::max(voice * settled, sustained);
}

}  // namespace unecho
