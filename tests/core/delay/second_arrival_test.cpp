#include "delay/second_arrival.hpp"

#include <gtest/gtest.h>

namespace unecho::testing::second_arrival_test {

constexpr double kHopS = 0.01;
constexpr double kWithin = 8;
constexpr Feedback kFallsShort{.echo = 1};

void wait(SecondArrival& arrival, double seconds, const Feedback& feedback = kFallsShort) {
  for (int hop = 0; hop < static_cast<int>(seconds / kHopS); ++hop) {
    arrival.take(feedback, kHopS);
  }
}

TEST(SecondArrival, IsSoughtOnlyWhileTheFilterFallsShort) {
  SecondArrival arrival;
  wait(arrival, 2, {.echo = 1, .converged = true});
  EXPECT_FALSE(arrival.sought());
  wait(arrival, 1);
  EXPECT_TRUE(arrival.sought());
}

TEST(SecondArrival, IsSoughtIfTheFilterFallsShortForAThirdOfTheTime) {
  SecondArrival arrival;
  for (int syllable = 0; syllable < 15; ++syllable) {
    wait(arrival, 0.2, {.echo = 1, .converged = true});
    wait(arrival, 0.1);
  }
  EXPECT_TRUE(arrival.sought());
}

TEST(SecondArrival, IsSoughtNowAndThenThroughLongDoubleTalk) {
  SecondArrival arrival;
  wait(arrival, 20);
  int sought_s = 0;
  for (int second = 0; second < 40; ++second) {
    wait(arrival, 1);
    sought_s += arrival.sought() ? 1 : 0;
  }
  EXPECT_EQ(sought_s, 10);
}

TEST(SecondArrival, FollowsAPeakThatStaysButNotTheBeatsOfMusic) {
  SecondArrival arrival;
  for (const double beat : {4000, 2000, 4000, 6000}) {
    EXPECT_FALSE(arrival.propose(beat, kWithin));
    wait(arrival, 0.5);
    EXPECT_FALSE(arrival.propose(beat, kWithin));
    wait(arrival, 0.5);
  }
  EXPECT_FALSE(arrival.after().has_value());
  EXPECT_TRUE(arrival.propose(6001, kWithin));
  EXPECT_EQ(arrival.after(), 6001);
}

TEST(SecondArrival, IsKeptOnlyWhileItExplainsEcho) {
  SecondArrival arrival;
  arrival.propose(4000, kWithin);
  wait(arrival, 1);
  ASSERT_TRUE(arrival.propose(4000, kWithin));
  wait(arrival, 5, {.echo = 1, .second_echo = 0.3F});
  EXPECT_TRUE(arrival.after().has_value());
  wait(arrival, 10);
  EXPECT_FALSE(arrival.after().has_value());
  EXPECT_FALSE(arrival.sought());
}

TEST(SecondArrival, OutlastsAPauseBeforeItsPathHasLearntAnything) {
  SecondArrival arrival;
  arrival.propose(4000, kWithin);
  wait(arrival, 1);
  ASSERT_TRUE(arrival.propose(4000, kWithin));
  wait(arrival, 20, {.echo = 1e-6F, .hushed = true});
  EXPECT_TRUE(arrival.after().has_value());
  wait(arrival, 10);
  EXPECT_FALSE(arrival.after().has_value());
}

}  // namespace unecho::testing::second_arrival_test
