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

/// The `members` must follow each other in this order, and fill the first `bytes` of the struct.
void expect_packed(const auto& object, std::ptrdiff_t bytes, auto... members) {
  const auto* const start = reinterpret_cast<const char*>(&object);
  std::ptrdiff_t offset = 0;
  const auto expect_next = [&](const auto& field) {
    EXPECT_EQ(reinterpret_cast<const char*>(&field) - start, offset);
    offset += sizeof(field);
  };
  (expect_next(object.*members), ...);
  EXPECT_EQ(offset, bytes);
}

/// Compiled programs hold these. New fields come after them.
TEST(CApi, KeepsTheReleasedFieldsWhereTheyWere) {
  using C = unecho_config;
  expect_packed(C{}, 112, &C::struct_size, &C::sample_rate_hz, &C::mic_channels, &C::far_channels,
                &C::far_sample_rate_hz, &C::method, &C::paper, &C::suppression, &C::delay_known,
                &C::taps, &C::order, &C::bases, &C::delay_ms, &C::tail_ms, &C::frame_ms, &C::hop_ms,
                &C::forgetting, &C::shape, &C::queue_s, &C::noise_reduction, &C::low_latency);
  using S = unecho_stats;
  expect_packed(S{}, 112, &S::struct_size, &S::echo_present, &S::echo_found, &S::delay_known,
                &S::delay_ms, &S::drift_ppm, &S::echo_reduction_db, &S::non_finite_samples,
                &S::overruns, &S::underruns, &S::overall_reduction_db, &S::echo_left_s,
                &S::cancelling, &S::far_audible, &S::delay_uncertain, &S::mic_muted,
                &S::mic_clipping, &S::second_echo, &S::speech_probability);
}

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
