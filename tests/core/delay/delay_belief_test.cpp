#include "delay/delay_belief.hpp"

#include <gtest/gtest.h>

#include <vector>

#include "delay/direction.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::delay_belief_test {

constexpr std::size_t kBlocks = 16;
constexpr DelayBelief::Changes kRare{.jump = 1e-3F, .vanish = 1e-3F, .appear = 1e-3F};

/// Observes odds of 1000 at one place, and of 1 everywhere else.
void observe(DelayBelief& belief, DelayBelief::Place echo, const DelayBelief::Place* present) {
  belief.predict(kRare, present);
  belief.weigh_blocks(std::vector(kBlocks, 1.0F));
  DelayBelief::Lags odds;
  odds.fill(1);
  odds[echo.lag] = 1000;
  belief.weigh_lags(echo.block, odds);
  belief.normalise();
}

TEST(DelayBelief, SumsToOneAndGathersWhereTheEvidenceIs) {
  for_each_simd_target([] {
    DelayBelief belief(kBlocks, 0.2F);
    observe(belief, {5, 20}, nullptr);
    // Bayes' rule: 0.8 of what appears has a direct sound, at one of all lags.
    EXPECT_NEAR(belief.direct_at(5, 20), 1000 * 1e-3 * 0.8 / (kBlocks * 64), 1e-5);
    for (int step = 0; step < 3; ++step) {
      observe(belief, {5, 20}, nullptr);
      EXPECT_NEAR(belief.around(0, kBlocks) + belief.locked() + belief.no_echo(), 1, 1e-5);
    }
    EXPECT_GT(belief.direct_at(5, 20), 0.99);
  });
}

TEST(DelayBelief, KeepsAnEchoThatTheFilterFitsAgainstAnEqualPeakElsewhere) {
  const DelayBelief::Place present{2, 0};
  DelayBelief belief(kBlocks, 0.2F);
  belief.reset(1);
  for (int step = 0; step < 50; ++step) {
    belief.weigh_locked(2000);
    observe(belief, {9, 9}, &present);
  }
  EXPECT_GT(belief.locked(), 0.99);
}

TEST(DelayBelief, MovesItsProbabilitiesWithTheWindow) {
  DelayBelief belief(kBlocks, 0.2F);
  for (int step = 0; step < 4; ++step) {
    observe(belief, {5, 20}, nullptr);
  }
  belief.slide(3);
  EXPECT_GT(belief.direct_at(2, 20), 0.99);
  belief.slide(-100);
  EXPECT_EQ(belief.around(0, kBlocks), 0);
}

TEST(Direction, TakesALoudEarlyMatchForAReturnedVoiceOnlyIfTheRestOfFarLacksItsEcho) {
  Coupling match;
  match.add(100, 1);
  EXPECT_FALSE(can_be_echo(match, {.mic = 200, .far = 100}, true));
  EXPECT_TRUE(can_be_echo(match, {.mic = 200, .far = 2}, true));
}

}  // namespace unecho::testing::delay_belief_test
