#include "delay/doubt.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace unecho::testing::doubt_test {

/// Whether a clear peak that stays in one place is ever taken for an echo.
bool finds(const std::vector<float>& scores) {
  Doubt doubt(16000);
  bool found = false;
  for (const float score : scores) {
    doubt.take(Peak{.offset = 4000, .score = score, .rival = 4, .evidence = 20});
    found = found || doubt.found();
  }
  return found;
}

TEST(Doubt, BelievesAScoreThatGoesOnRisingButNotOneThatWaversAsItFades) {
  EXPECT_TRUE(finds({8, 9.5F, 9.2F, 9.7F, 9.9F}));
  EXPECT_FALSE(finds({8, 9.5F, 9, 9.1F, 8.8F, 8.9F, 8.6F, 8.7F}));
}

TEST(Doubt, BelievesAWaveringScoreThatHasLongStayedInPlace) {
  std::vector<float> scores(40, 6);
  scores.insert(scores.end(), {8.5F, 9, 8.3F, 8.4F, 8.2F, 8.4F, 8.1F, 8.4F});
  EXPECT_TRUE(finds(scores));
}

}  // namespace unecho::testing::doubt_test
