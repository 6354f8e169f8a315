#include "delay/delay_belief.hpp"

#include <gtest/gtest.h>

#include <optional>

#include "delay/direction.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::delay_belief_test {

constexpr std::size_t kBlocks = 16;
constexpr DelayBelief::Changes kRare{.jump = 1e-3F, .vanish = 1e-3F, .appear = 1e-3F};
constexpr std::size_t kLags = DelayBelief::kLags;

/// Observes odds of 1000 at one lag, and of 1 everywhere else.
void observe(DelayBelief& belief, std::size_t echo, std::optional<std::size_t> present = {}) {
  belief.predict(kRare, present);
  DelayBelief::Lags odds;
  odds.fill(1);
  odds[echo % kLags] = 1000;
  belief.weigh_lags(echo / kLags, odds);
  belief.normalise();
}

TEST(DelayBelief, SumsToOneAndGathersWhereTheEvidenceIs) {
  for_each_simd_target([] {
    DelayBelief belief(kBlocks);
    observe(belief, 340);
    // Bayes' rule: what appears does so at one of all lags.
    EXPECT_NEAR(belief.near(340), (1000 + 2) * 1e-3 / (kBlocks * kLags), 2e-6);
    for (int step = 0; step < 3; ++step) {
      observe(belief, 340);
      EXPECT_NEAR(sum_of(belief.blocks()) + belief.locked() + belief.no_echo(), 1, 1e-5);
    }
    EXPECT_GT(belief.near(340), 0.99);
    EXPECT_NEAR(belief.peak(), 340, 0.01);
  });
}

TEST(DelayBelief, KeepsAnEchoThatTheFilterFitsAgainstAnEqualPeakElsewhere) {
  DelayBelief belief(kBlocks);
  belief.reset(1);
  for (int step = 0; step < 50; ++step) {
    belief.weigh_locked(2000);
    observe(belief, 585, 128);
  }
  EXPECT_GT(belief.locked(), 0.99);
}

TEST(DelayBelief, MovesItsProbabilitiesWithTheWindow) {
  DelayBelief belief(kBlocks);
  for (int step = 0; step < 4; ++step) {
    observe(belief, 340);
  }
  belief.slide(3);
  EXPECT_GT(belief.near(340 - 3 * kLags), 0.99);
  belief.slide(-100);
  EXPECT_EQ(sum_of(belief.blocks()), 0);
}

TEST(Direction, TakesALoudEarlyMatchForAReturnedVoiceOnlyIfTheRestOfFarLacksItsEcho) {
  Coupling match;
  match.add({.mic = 100, .far = 1});
  EXPECT_FALSE(match.can_be_echo({.mic = 200, .far = 100}, true));
  EXPECT_TRUE(match.can_be_echo({.mic = 200, .far = 2}, true));
}

}  // namespace unecho::testing::delay_belief_test
