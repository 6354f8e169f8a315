#include "filter/fit_meter.hpp"

#include <gtest/gtest.h>

namespace unecho::testing::fit_meter_test {

/// The fit of a steady frame with these powers in every band. `cosine` is that of error and
/// estimate.
Fit fit_of(float echo, float error, float cosine) {
  const Grid grid(16000, 512, 128);
  BandLevels levels;
  levels.echo.fill(echo);
  levels.error.fill(error);
  levels.in_phase.fill(cosine * std::sqrt(echo * error));
  levels.mic.fill(echo + error + 2 * levels.in_phase[0]);
  FitMeter meter(grid);
  for (int hop = 0; hop < 500; ++hop) {
    meter.measure(Separation(grid.bins), levels, {}, true);
  }
  return meter.fit();
}

TEST(FitMeter, FindsAnEstimateInTheMicrophoneAlsoUnderAnEqualVoice) {
  for (const float error : {0.001F, 1.0F}) {
    const Fit fit = fit_of(1, error, 0);
    EXPECT_GT(fit.paths[0].log_odds, 7.5);
    EXPECT_TRUE(fit.recent.fits());
    EXPECT_LT(fit.lasting_bias, 0.01);
  }
}

TEST(FitMeter, CountsAgainstAnEstimateThatTheMicrophoneLacks) {
  const Fit fit = fit_of(1, 2, -std::sqrt(0.5F));
  EXPECT_LT(fit.paths[0].log_odds, -4);
  EXPECT_FALSE(fit.recent.fits());
  EXPECT_GT(fit.lasting_bias, 0.5);
}

TEST(FitMeter, SaysNothingOfAnEstimateThatALoudVoiceHides) {
  EXPECT_NEAR(fit_of(0.001F, 1, 0).paths[0].log_odds, 0, 0.1);
}

}  // namespace unecho::testing::fit_meter_test
