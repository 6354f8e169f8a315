#include "delay/aligned_far.hpp"

#include <gtest/gtest.h>

namespace unecho::testing::aligned_far_test {

TEST(AlignedFar, RevisesOnlyTheFramesSinceAGapUnlessAllHaveChanged) {
  const Grid grid(8000, 256, 64);
  const RenderBuffer buffer(8000, 1, 1, 1);
  Alignment alignment;
  const AlignedFar far(grid, buffer, alignment);
  const std::size_t all = grid.hops_in(0.5);
  EXPECT_EQ(far.revised_frames(), 0U);

  alignment.events = {.jumped = true, .gap = true, .second_found = true};
  EXPECT_EQ(far.revised_frames(0), grid.hops_in(0.048));
  EXPECT_GT(far.revised_frames(1), all);

  alignment.events = {.moved = true, .jumped = true, .gap = true};
  EXPECT_GT(far.revised_frames(0), all);
}

}  // namespace unecho::testing::aligned_far_test
