#include <gtest/gtest.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/call.hpp"
#include "unecho/unecho.h"
#include "unecho/unecho.hpp"

namespace unecho::testing::c_api_test {

using testing::Signal;
using Handle = std::unique_ptr<unecho_canceller, decltype(&unecho_destroy)>;

constexpr unecho_config kDefaults = UNECHO_CONFIG_INIT;

Handle create(const unecho_config& config) {
  unecho_canceller* canceller = nullptr;
  unecho_error error{"stale"};
  EXPECT_EQ(unecho_create(&config, &canceller, &error), UNECHO_OK);
  EXPECT_STREQ(error.message, "");
  return {canceller, unecho_destroy};
}

void expect_refusal(const unecho_config* config, unecho_status status, const std::string& cause) {
  const Handle earlier = create(kDefaults);
  unecho_canceller* canceller = earlier.get();
  unecho_error error{};
  EXPECT_EQ(unecho_create(config, &canceller, &error), status) << cause;
  EXPECT_EQ(canceller, nullptr);
  EXPECT_NE(std::string(error.message).find(cause), std::string::npos) << error.message;
  EXPECT_EQ(unecho_create(config, &canceller, nullptr), status);
}

const testing::Call& call() {
  static const testing::Call made = testing::make_call({.seconds = 2});
  return made;
}

Signal cancel(unecho_canceller* canceller) {
  Signal out(call().mic.size());
  EXPECT_EQ(unecho_process_f32(canceller, call().far.data(), call().far.size(), call().mic.data(),
                               out.data(), out.size()),
            UNECHO_OK);
  return out;
}

void expect_same(const unecho_stats& got, const Stats& expected) {
  EXPECT_EQ(got.delay_known != 0, expected.delay_ms.has_value());
  EXPECT_EQ(got.delay_ms, expected.delay_ms.value_or(0));
  EXPECT_EQ(got.drift_ppm, expected.drift_ppm);
  EXPECT_EQ(got.echo_reduction_db, expected.echo_reduction_db);
  EXPECT_EQ(got.echo_present != 0, expected.echo_present);
  EXPECT_EQ(got.echo_found != 0, expected.echo_found);
  EXPECT_EQ(got.non_finite_samples, expected.non_finite_samples);
  EXPECT_EQ(got.overruns, expected.overruns);
  EXPECT_EQ(got.underruns, expected.underruns);
  EXPECT_EQ(got.overall_reduction_db, expected.overall_reduction_db);
  EXPECT_EQ(got.echo_left_s, expected.echo_left_s);
  EXPECT_EQ(got.cancelling != 0, expected.cancelling);
  EXPECT_EQ(got.far_audible != 0, expected.far_audible);
  EXPECT_EQ(got.delay_uncertain != 0, expected.delay_uncertain);
  EXPECT_EQ(got.mic_muted != 0, expected.mic_muted);
  EXPECT_EQ(got.mic_clipping != 0, expected.mic_clipping);
  EXPECT_EQ(got.second_echo != 0, expected.second_echo);
  EXPECT_EQ(got.speech_probability, expected.speech_probability);
}

void expect_same(const Handle& handle, const Canceller& canceller) {
  unecho_stats stats = UNECHO_STATS_INIT;
  ASSERT_EQ(unecho_get_stats(handle.get(), &stats), UNECHO_OK);
  expect_same(stats, canceller.stats());
  EXPECT_EQ(unecho_latency_samples(handle.get()), canceller.latency_samples());
}

void expect_same(const unecho_config& c_config, const Config& config) {
  const Handle handle = create(c_config);
  Canceller canceller(config);
  Signal out(call().mic.size());
  canceller.process(call().far, call().mic, out);
  EXPECT_TRUE(cancel(handle.get()) == out);
  expect_same(handle, canceller);
}

TEST(CApi, GivesWhatTheCppApiGivesForEveryOption) {
  expect_same(kDefaults, {});

  unecho_config config = kDefaults;
  config.noise_reduction = 1;
  config.low_latency = 1;
  expect_same(config, {.noise_reduction = true, .low_latency = true});

  config = kDefaults;
  config.suppression = UNECHO_SUPPRESSION_STRONG;
  config.delay_known = 1;
  config.delay_ms = 35;
  config.tail_ms = 100;
  config.frame_ms = 20;
  config.hop_ms = 10;
  expect_same(config, {.suppression = Suppression::kStrong,
                       .delay_ms = 35,
                       .tail_ms = 100,
                       .frame_ms = 20,
                       .hop_ms = 10});

  config = kDefaults;
  config.suppression = UNECHO_SUPPRESSION_OFF;
  config.delay_known = 1;
  expect_same(config, {.suppression = Suppression::kOff, .delay_ms = 0});

  config = kDefaults;
  config.paper = 1;
  config.method = UNECHO_METHOD_NGIVA;
  expect_same(config, {.method = Method::kNgiva, .paper = true});
  config.method = UNECHO_METHOD_SSM;
  expect_same(config, {.method = Method::kSsm, .paper = true});
  config.method = UNECHO_METHOD_ILRMA;
  config.bases = 4;
  expect_same(config, {.method = Method::kIlrma, .paper = true, .bases = 4});

  config.method = UNECHO_METHOD_AUXIVA;
  config.bases = 0;
  config.taps = 4;
  config.order = 2;
  config.forgetting = 0.98;
  config.shape = 0.7;
  expect_same(config, {.method = Method::kAuxIva,
                       .paper = true,
                       .taps = 4,
                       .order = 2,
                       .forgetting = 0.98,
                       .shape = 0.7});
}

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

TEST(CApi, NamesTheOptionThatIsNotValid) {
  const auto expect_named = [](auto field, auto value, const char* name) {
    unecho_config config = kDefaults;
    config.*field = value;
    expect_refusal(&config, UNECHO_ERROR_CONFIG, name);
  };
  expect_named(&unecho_config::sample_rate_hz, 0, "sample_rate_hz");
  expect_named(&unecho_config::mic_channels, -1, "mic_channels");
  expect_named(&unecho_config::far_channels, 1 << 30, "far_channels");
  expect_named(&unecho_config::method, -1, "method");
  expect_named(&unecho_config::method, UNECHO_METHOD_SSM + 1, "method");
  expect_named(&unecho_config::suppression, UNECHO_SUPPRESSION_STRONG + 1, "suppression");
  expect_named(&unecho_config::delay_ms, 20, "delay_known");
  expect_named(&unecho_config::tail_ms, std::numeric_limits<double>::quiet_NaN(), "tail_ms");
  expect_named(&unecho_config::queue_s, 601, "queue_s");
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

TEST(CApi, SetsWhatTheConfigWouldHaveSetAndKeepsItOverAReset) {
  for (const int level : {UNECHO_SUPPRESSION_DEFAULT, UNECHO_SUPPRESSION_OFF,
                          UNECHO_SUPPRESSION_NORMAL, UNECHO_SUPPRESSION_STRONG}) {
    unecho_config config = kDefaults;
    config.suppression =
        level == UNECHO_SUPPRESSION_OFF ? UNECHO_SUPPRESSION_STRONG : UNECHO_SUPPRESSION_OFF;
    const Handle changed = create(config);
    config.suppression = level;
    config.noise_reduction = level;  // Anything but zero turns it on.
    EXPECT_EQ(unecho_set_suppression(changed.get(), config.suppression), UNECHO_OK);
    EXPECT_EQ(unecho_set_noise_reduction(changed.get(), config.noise_reduction), UNECHO_OK);
    EXPECT_EQ(unecho_reset(changed.get()), UNECHO_OK);
    EXPECT_TRUE(cancel(changed.get()) == cancel(create(config).get())) << level;
  }
}

TEST(CApi, RefusesASuppressionThatDoesNotExist) {
  const Handle handle = create(kDefaults);
  for (const int level : {-1, UNECHO_SUPPRESSION_STRONG + 1, int{UNECHO_ZERO}}) {
    EXPECT_EQ(unecho_set_suppression(handle.get(), level), UNECHO_ERROR_CONFIG) << level;
  }
  EXPECT_TRUE(cancel(handle.get()) == cancel(create(kDefaults).get()));

  Canceller canceller;
  EXPECT_FALSE(canceller.set_suppression(static_cast<Suppression>(-1)));
  EXPECT_FALSE(canceller.set_suppression(static_cast<Suppression>(3)));
  EXPECT_TRUE(canceller.set_suppression(Suppression::kStrong));
}

TEST(CApi, TurnsNoSuppressorOnWithPaper) {
  unecho_config config = kDefaults;
  config.method = UNECHO_METHOD_AUXIVA;
  config.paper = 1;
  const Handle handle = create(config);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_NORMAL), UNECHO_ERROR_CONFIG);
  EXPECT_EQ(unecho_set_noise_reduction(handle.get(), 1), UNECHO_ERROR_CONFIG);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_DEFAULT), UNECHO_OK);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_OFF), UNECHO_OK);
  EXPECT_EQ(unecho_set_noise_reduction(handle.get(), 0), UNECHO_OK);
}

TEST(CApi, HasItsOwnMessageForEveryStatus) {
  std::vector<std::string> seen;
  for (unecho_status status = UNECHO_ERROR_INTERNAL; status <= UNECHO_OK + 1; ++status) {
    EXPECT_EQ(std::count(seen.begin(), seen.end(), unecho_status_message(status)), 0) << status;
    seen.emplace_back(unecho_status_message(status));
  }
  EXPECT_STREQ(unecho_version(), version());
}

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

TEST_F(CApiRecording, GivesWhatTheCppApiGivesInBothModes) {
  for (const auto& [c_mode, mode] : {std::pair{UNECHO_MODE_CAUSAL, Mode::kCausal},
                                     std::pair{UNECHO_MODE_OFFLINE, Mode::kOffline}}) {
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
  expect_failure(UNECHO_ERROR_ARGUMENT, "mode", UNECHO_MODE_OFFLINE + 1);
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
