#include <algorithm>
#include <string>
#include <vector>

#include "core/c_api/handles.hpp"

namespace unecho::testing::c_api_test {

/// Two microphones at 16 kHz and three far channels at 8 kHz, so that no two lengths are alike.
template <typename Sample>
void expect_same_streams(auto process, auto play, auto capture, float full_scale) {
  constexpr std::size_t kMicFrames = 1600;
  constexpr std::size_t kFarFrames = 800;
  const auto samples = [&](std::size_t count, unsigned seed) {
    const Signal signal = testing::noise(count, 0.1F * full_scale, seed);
    return std::vector<Sample>(signal.begin(), signal.end());
  };
  const auto far = samples(3 * kFarFrames, 1);
  const auto mic = samples(2 * kMicFrames, 2);
  std::vector<Sample> got(mic.size());
  std::vector<Sample> expected(mic.size());

  unecho_config config = kDefaults;
  config.far_sample_rate_hz = 8000;
  config.mic_channels = 2;
  config.far_channels = 3;
  const Handle handle = create(config);
  Canceller canceller({.far_sample_rate_hz = 8000, .mic_channels = 2, .far_channels = 3});

  EXPECT_EQ(process(handle.get(), far.data(), kFarFrames, mic.data(), got.data(), kMicFrames),
            UNECHO_OK);
  canceller.process(far, mic, expected);
  EXPECT_TRUE(got == expected);

  EXPECT_EQ(unecho_reset(handle.get()), UNECHO_OK);
  canceller.reset();
  EXPECT_EQ(play(handle.get(), far.data(), kFarFrames), UNECHO_OK);
  canceller.play(far);
  for (int until_dry = 0; until_dry < 3; ++until_dry) {
    EXPECT_EQ(capture(handle.get(), mic.data(), got.data(), kMicFrames), UNECHO_OK);
    canceller.capture(mic, expected);
    EXPECT_TRUE(got == expected);
  }
  expect_same(handle, canceller);
}

TEST(CApi, CountsFloatStreamsInFrames) {
  expect_same_streams<float>(unecho_process_f32, unecho_play_f32, unecho_capture_f32, 1);
}

TEST(CApi, CountsSixteenBitStreamsInFrames) {
  expect_same_streams<int16_t>(unecho_process_i16, unecho_play_i16, unecho_capture_i16, 32768);
}

TEST(CApi, RefusesNullsAndImpossibleLengths) {
  expect_refusal(nullptr, UNECHO_ERROR_ARGUMENT, "config");
  const Handle handle = create(kDefaults);
  unecho_canceller* const live = handle.get();
  float x = 0;
  unecho_stats stats = UNECHO_STATS_INIT;
  for (const unecho_status status : {
           unecho_create(&kDefaults, nullptr, nullptr),
           unecho_process_f32(nullptr, &x, 1, &x, &x, 1),
           unecho_process_f32(live, nullptr, 1, &x, &x, 1),
           unecho_process_f32(live, &x, 1, nullptr, &x, 1),
           unecho_process_f32(live, &x, 1, &x, nullptr, 1),
           unecho_process_f32(live, &x, SIZE_MAX, &x, &x, SIZE_MAX),
           unecho_play_f32(nullptr, &x, 1),
           unecho_play_f32(live, nullptr, 1),
           unecho_capture_f32(nullptr, &x, &x, 1),
           unecho_capture_f32(live, nullptr, &x, 1),
           unecho_capture_f32(live, &x, nullptr, 1),
           unecho_clear_playback(nullptr),
           unecho_pause_playback(nullptr),
           unecho_resume_playback(nullptr),
           unecho_skip_capture(nullptr, 1),
           unecho_skip_capture(live, SIZE_MAX),
           unecho_latency_samples(nullptr),
           unecho_get_stats(nullptr, &stats),
           unecho_get_stats(live, nullptr),
           unecho_set_suppression(nullptr, UNECHO_SUPPRESSION_OFF),
           unecho_set_noise_reduction(nullptr, 0),
           unecho_reset(nullptr),
       }) {
    EXPECT_EQ(status, UNECHO_ERROR_ARGUMENT);
  }
  EXPECT_EQ(unecho_process_f32(live, nullptr, 0, &x, &x, 1), UNECHO_ERROR_LENGTH_MISMATCH);
  EXPECT_EQ(unecho_process_i16(live, nullptr, 0, nullptr, nullptr, 0), UNECHO_OK);
  unecho_destroy(nullptr);

  EXPECT_TRUE(cancel(live) == cancel(create(kDefaults).get())) << "a refusal changed the state";
}

TEST(CApi, HasItsOwnMessageForEveryStatus) {
  std::vector<std::string> seen;
  for (unecho_status status = UNECHO_ERROR_INTERNAL; status <= UNECHO_OK + 1; ++status) {
    EXPECT_EQ(std::count(seen.begin(), seen.end(), unecho_status_message(status)), 0) << status;
    seen.emplace_back(unecho_status_message(status));
  }
  EXPECT_STREQ(unecho_version(), version());
}

}  // namespace unecho::testing::c_api_test
