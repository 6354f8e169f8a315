#include "suppress/divergence_guard.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace unecho::testing::divergence_guard_test {

const Grid kGrid(16000, 512, 128);

/// Returns what the guard keeps once it has seen the same frame for a second.
Spectrum kept_of(const Spectrum& mic, const Spectrum& echo) {
  const Bands bands(kGrid);
  BandLevels levels;
  for (std::size_t band = 0; band < bands.count(); ++band) {
    for (std::size_t bin = bands.first_bin(band); bin < bands.end_bin(band); ++bin) {
      const float error = mic.re[bin] - echo.re[bin];
      levels.mic[band] += mic.power(bin);
      levels.echo[band] += echo.power(bin);
      levels.error[band] += error * error;
      levels.in_phase[band] += error * echo.re[bin];
    }
  }
  const Fit fit{.recent = {total(levels.mic), total(levels.echo), total(levels.error)}};
  DivergenceGuard guard(kGrid, false);
  Spectrum kept(kGrid.bins);
  for (std::size_t hop = 0; hop < kGrid.hops_in(1); ++hop) {
    guard.subtract(mic, echo, levels, fit, false, kept);
  }
  return kept;
}

Spectrum flat(float value) {
  Spectrum spectrum(kGrid.bins);
  std::fill_n(spectrum.re.begin(), kGrid.bins, value);
  return spectrum;
}

TEST(DivergenceGuard, RestoresAHarmonicThatTheEchoCancelledAtTheMicrophone) {
  constexpr std::size_t kHarmonic = 6;
  constexpr float kVoice = -5;
  Spectrum echo = flat(1);
  echo.re[kHarmonic] = -kVoice;
  Spectrum mic = echo;
  mic.re[kHarmonic] += kVoice;
  EXPECT_FLOAT_EQ(kept_of(mic, echo).re[kHarmonic], kVoice);
}

TEST(DivergenceGuard, WithholdsAnEstimateThatWouldAddPower) {
  const Spectrum mic = flat(1);
  EXPECT_LT(power_of(kept_of(mic, flat(-1))), 1.1F * power_of(mic));
}

}  // namespace unecho::testing::divergence_guard_test
