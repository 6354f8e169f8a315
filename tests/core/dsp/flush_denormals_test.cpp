#include "dsp/flush_denormals.hpp"

#include <gtest/gtest.h>

#include <limits>

namespace unecho::testing::flush_denormals_test {

bool denormals_survive() {
  const volatile float smallest = std::numeric_limits<float>::min();
  const volatile float half = smallest / 2;
  return half != 0;
}

TEST(FlushDenormals, FlushesInItsScopeAndRestoresTheCallersMode) {
  if (!FlushDenormals::has_effect()) {
    GTEST_SKIP() << "this processor's mode is left alone";
  }
  ASSERT_TRUE(denormals_survive());
  {
    const FlushDenormals outer;
    { const FlushDenormals inner; }
    EXPECT_FALSE(denormals_survive());
  }
  EXPECT_TRUE(denormals_survive());
}

}  // namespace unecho::testing::flush_denormals_test
