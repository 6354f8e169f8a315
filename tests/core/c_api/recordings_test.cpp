#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>
#include <vector>

#include "core/c_api/handles.hpp"

namespace unecho::testing::c_api_test {

/// A track in memory, behind the callbacks of both APIs.
struct Track {
  Signal samples;
  std::size_t channels;

  [[nodiscard]] std::size_t read(int64_t first_frame, std::span<float> into) const {
    const auto first = std::min(samples.size(), static_cast<std::size_t>(first_frame) * channels);
    const auto count = std::min(into.size(), samples.size() - first);
    std::copy_n(samples.data() + first, count, into.begin());
    return count / channels;
  }
  Reader reader() {
    return [this](int64_t first_frame, std::span<float> into) { return read(first_frame, into); };
  }
  unecho_reader c_reader() {
    return {[](void* user, int64_t first_frame, float* into, size_t frames) {
              const Track& track = *static_cast<Track*>(user);
              return static_cast<int64_t>(track.read(first_frame, {into, frames * track.channels}));
            },
            this};
  }
  unecho_writer c_writer() {
    return {[](void* user, const float* from, size_t frames) {
              Track& track = *static_cast<Track*>(user);
              track.samples.insert(track.samples.end(), from, from + frames * track.channels);
              return 0;
            },
            this};
  }
};

class CApiRecording : public ::testing::Test {
 protected:
  CApiRecording() {
    config.mic_channels = 2;
    for (const float sample : call().mic) mic.samples.insert(mic.samples.end(), {sample, -sample});
  }

  unecho_status run(int32_t mode) {
    return unecho_cancel_recording(&config, &far_reader, &mic_reader, &writer, mode, &stats,
                                   &error);
  }

  void expect_failure(unecho_status status, const char* cause, int32_t mode = UNECHO_MODE_CAUSAL) {
    EXPECT_EQ(run(mode), status);
    EXPECT_NE(std::strstr(error.message, cause), nullptr) << error.message;
  }

  Track far{call().far, 1};
  Track mic{{}, 2};
  Track out{{}, 2};
  unecho_reader far_reader = far.c_reader();
  unecho_reader mic_reader = mic.c_reader();
  unecho_writer writer = out.c_writer();
  unecho_config config = kDefaults;
  unecho_stats stats = UNECHO_STATS_INIT;
  unecho_error error{};
};

TEST_F(CApiRecording, GivesWhatTheCppApiGivesInEachMode) {
  for (const auto& [c_mode, mode] : {std::pair{UNECHO_MODE_CAUSAL, Mode::kCausal},
                                     std::pair{UNECHO_MODE_OFFLINE, Mode::kOffline},
                                     std::pair{UNECHO_MODE_AUTO, Mode::kOffline}}) {
    Signal expected;
    const Stats expected_stats = cancel_recording(
        {.mic_channels = 2}, far.reader(), mic.reader(),
        [&](auto samples) { expected.insert(expected.end(), samples.begin(), samples.end()); },
        mode);
    out.samples.clear();
    ASSERT_EQ(run(c_mode), UNECHO_OK) << error.message;
    EXPECT_EQ(out.samples.size(), mic.samples.size());
    EXPECT_TRUE(out.samples == expected);
    expect_same(stats, expected_stats);
  }
}

TEST_F(CApiRecording, StaysCausalByItselfWithPaperOrLowLatency) {
  const auto output = [&](int32_t mode) {
    EXPECT_EQ(run(mode), UNECHO_OK) << error.message;
    return std::exchange(out.samples, {});
  };
  config.low_latency = 1;
  EXPECT_TRUE(output(UNECHO_MODE_AUTO) == output(UNECHO_MODE_CAUSAL));
  config.low_latency = 0;
  config.method = UNECHO_METHOD_AUXIVA;
  config.paper = 1;
  EXPECT_TRUE(output(UNECHO_MODE_AUTO) == output(UNECHO_MODE_CAUSAL));
}

TEST_F(CApiRecording, ShowsAnObserverTheStatisticsAfterEachWrite) {
  std::size_t written = 0;
  std::vector<Stats> seen;
  const Stats last = cancel_recording(
      {.mic_channels = 2}, far.reader(), mic.reader(),
      [&](auto samples) { written += samples.size() / 2; }, Mode::kCausal,
      [&](int64_t frames, const Stats& now) {
        EXPECT_EQ(static_cast<std::size_t>(frames), written);
        seen.push_back(now);
      });
  ASSERT_EQ(seen.size(), 250U);
  EXPECT_FALSE(seen.front().echo_found);
  EXPECT_TRUE(seen.back().echo_found);
  expect_same(fields::to_c(seen.back()), last);
}

TEST_F(CApiRecording, ShowsAnObserverTheCallersOwnStructAndStopsWhenItFails) {
  unecho_observer observer{[](void* user, int64_t frames, const unecho_stats* now) {
                             EXPECT_EQ(now, user);
                             return frames < 256 ? 0 : 1;
                           },
                           &stats};
  const auto observed = [&](unecho_stats* given) {
    return unecho_cancel_recording_observed(&config, &far_reader, &mic_reader, &writer,
                                            UNECHO_MODE_CAUSAL, &observer, given, &error);
  };
  EXPECT_EQ(observed(nullptr), UNECHO_ERROR_ARGUMENT);
  EXPECT_EQ(observed(&stats), UNECHO_ERROR_CALLBACK);
  EXPECT_STREQ(error.message, "the observer failed");
  EXPECT_EQ(out.samples.size(), 2 * 256U);
  observer.observe = nullptr;
  EXPECT_EQ(observed(&stats), UNECHO_ERROR_ARGUMENT);

  EXPECT_THROW(cancel_recording(
                   {.mic_channels = 2}, far.reader(), mic.reader(), [](auto) {}, Mode::kCausal,
                   [](int64_t, const Stats&) { throw std::range_error("own"); }),
               std::range_error);
}

TEST_F(CApiRecording, SaysWhichCallbackFailed) {
  writer.write = [](void*, const float*, size_t) { return 1; };
  expect_failure(UNECHO_ERROR_CALLBACK, "writing out");
  mic_reader.read = [](void*, int64_t, float*, size_t) { return int64_t{-1}; };
  expect_failure(UNECHO_ERROR_CALLBACK, "reading mic");
  mic_reader = mic.c_reader();
  far_reader.read = [](void*, int64_t, float*, size_t frames) { return int64_t(frames + 1); };
  expect_failure(UNECHO_ERROR_CALLBACK, "reading far");
}

TEST_F(CApiRecording, LetsNoExceptionThrough) {
  writer.write = [](void*, const float*, size_t) -> int { throw std::bad_alloc(); };
  expect_failure(UNECHO_ERROR_MEMORY, "memory");
  writer.write = [](void*, const float*, size_t) -> int { throw 1; };
  expect_failure(UNECHO_ERROR_INTERNAL, "unexpectedly");
}

TEST_F(CApiRecording, RefusesBadArgumentsBeforeItWrites) {
  expect_failure(UNECHO_ERROR_ARGUMENT, "mode", UNECHO_MODE_AUTO + 1);
  config.mic_channels = 0;
  expect_failure(UNECHO_ERROR_CONFIG, "mic_channels");
  stats.struct_size = 0;
  expect_failure(UNECHO_ERROR_ARGUMENT, "stats.struct_size");
  far_reader.read = nullptr;
  expect_failure(UNECHO_ERROR_ARGUMENT, "far");
  EXPECT_EQ(unecho_cancel_recording(nullptr, nullptr, nullptr, nullptr, 0, nullptr, nullptr),
            UNECHO_ERROR_ARGUMENT);
  EXPECT_TRUE(out.samples.empty());
}

}  // namespace unecho::testing::c_api_test
