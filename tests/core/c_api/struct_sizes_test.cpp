#include <cstddef>
#include <limits>

#include "core/c_api/handles.hpp"

namespace unecho::testing::c_api_test {

/// A struct as a later version might declare it.
template <typename Struct>
struct Newer {
  Struct known;
  double added;
};

TEST(CApi, GivesDefaultsForTheOptionsThatAnOlderCallerLacks) {
  unecho_config config = kDefaults;
  config.struct_size = offsetof(unecho_config, tail_ms);
  config.tail_ms = -1;
  expect_same(config, {});
}

TEST(CApi, AcceptsANewerCallerUnlessItSetsAnUnknownOption) {
  Newer<unecho_config> config{kDefaults, 0};
  config.known.struct_size = sizeof(config);
  expect_same(config.known, {});
  config.added = 1;
  expect_refusal(&config.known, UNECHO_ERROR_CONFIG, "this version");
}

TEST(CApi, WritesAsManyStatisticsAsTheCallerHas) {
  const Handle handle = create(kDefaults);
  float sample = std::numeric_limits<float>::infinity();
  const float silence = 0;
  unecho_process_f32(handle.get(), &silence, 1, &sample, &sample, 1);

  unecho_stats older = UNECHO_STATS_INIT;
  older.struct_size = offsetof(unecho_stats, overruns);
  older.overruns = 77;
  ASSERT_EQ(unecho_get_stats(handle.get(), &older), UNECHO_OK);
  EXPECT_EQ(older.struct_size, offsetof(unecho_stats, overruns));
  EXPECT_EQ(older.non_finite_samples, 1U);
  EXPECT_EQ(older.overruns, 77U);

  Newer<unecho_stats> newer{UNECHO_STATS_INIT, 77};
  newer.known.struct_size = sizeof(newer);
  ASSERT_EQ(unecho_get_stats(handle.get(), &newer.known), UNECHO_OK);
  EXPECT_EQ(newer.known.non_finite_samples, 1U);
  EXPECT_EQ(newer.added, 0);
}

TEST(CApi, RefusesAStructWhoseSizeWasNotSet) {
  const Handle handle = create(kDefaults);
  for (const uint32_t size : {0U, 13U, 0xDEADBEE0U}) {
    unecho_config config = kDefaults;
    config.struct_size = size;
    expect_refusal(&config, UNECHO_ERROR_ARGUMENT, "struct_size");
    unecho_stats stats = UNECHO_STATS_INIT;
    stats.struct_size = size;
    EXPECT_EQ(unecho_get_stats(handle.get(), &stats), UNECHO_ERROR_ARGUMENT);
  }
}

}  // namespace unecho::testing::c_api_test
