#include "filter/echo_gain.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace unecho::testing::echo_gain_test {

/// The gain after a frame whose echo is half of its estimate. `uncertainty` is a share of that.
float gain_for_half_the_echo(float uncertainty) {
  const Grid grid(16000, 512, 128);
  Separation frame(grid.bins);
  std::ranges::fill(frame.echo.re, 1.0F);
  std::ranges::fill(frame.error.re, -0.5F);
  std::ranges::fill(frame.uncertainty, uncertainty);
  EchoGain(grid).apply(frame, {}, true);
  return frame.gain;
}

TEST(EchoGain, FollowsADuckedEchoAtOnce) { EXPECT_NEAR(gain_for_half_the_echo(0.01F), 0.5, 0.02); }

TEST(EchoGain, LeavesTheErrorToTapsThatAreStillAGuess) { EXPECT_EQ(gain_for_half_the_echo(10), 1); }

}  // namespace unecho::testing::echo_gain_test
