#include <gtest/gtest.h>

#include <cstdio>
#include <stdexcept>
#include <string>

#include "daemon.hpp"
#include "options.hpp"
#include "planar_canceller.hpp"
#include "support/call.hpp"
#include "virtual_room.hpp"

namespace unecho::pipewire {
namespace {

using namespace unecho::testing;

/// The end of the line that the plugin logs when it starts with `config`.
std::string greeting(Config config) {
  config.sample_rate_hz = kGraphRateHz;
  return "48000 Hz, 2 channels, latency " + std::to_string(Canceller(config).latency_samples());
}

Signal scaled(Signal signal, float gain) {
  for (float& sample : signal) sample *= gain;
  return signal;
}

/// `source` moved forward by the plugin's latency and by the whole cycles that the graph adds.
Signal lined_up(const Call& call, const Signal& source, double from_s, double to_s) {
  constexpr std::size_t kMostCycles = 4;
  const auto latency = Canceller({.sample_rate_hz = kGraphRateHz}).latency_samples();
  Signal best;
  for (std::size_t cycles = 0; cycles <= kMostCycles; ++cycles) {
    Signal out(source.begin() + latency + static_cast<long>(cycles * kQuantumFrames), source.end());
    out.resize(source.size());
    if (best.empty() || voice_db(call, out, from_s, to_s) > voice_db(call, best, from_s, to_s)) {
      best = out;
    }
  }
  return best;
}

TEST(PipeWireDaemon, RemovesTwentyDecibelsOfEchoAndKeepsTheVoice) {
  constexpr double kConvergedS = 4;
  constexpr double kDoubleTalkS = 8;
  constexpr double kEndS = 12;
  const Call talk = make_call(
      {.seconds = kEndS + 0.5, .sample_rate_hz = kGraphRateHz, .near_from_s = kDoubleTalkS});
  const Stereo far{talk.far, scaled(talk.far, 0.6F)};
  const Stereo near{talk.near, scaled(talk.near, -0.8F)};

  const RoomRecording recording = make_call_through(Daemon(), far, near);

  for (std::size_t channel = 0; channel < near.size(); ++channel) {
    const Call call{kGraphRateHz, talk.far, recording.mic[channel], {}, near[channel]};
    const Signal out = lined_up(call, recording.source[channel], kDoubleTalkS, kEndS);
    const double reduction_db = erle_db(call, out, kConvergedS, kDoubleTalkS);
    const double voice_before_db = voice_db(call, call.mic, kDoubleTalkS, kEndS);
    const double voice_after_db = voice_db(call, out, kDoubleTalkS, kEndS);
    std::printf("channel %zu: %.1f dB less echo; voice over all else %.1f dB, before %.1f dB\n",
                channel, reduction_db, voice_after_db, voice_before_db);
    EXPECT_GE(reduction_db, 20);
    EXPECT_LT(voice_before_db, 5) << "the microphone heard too little echo";
    EXPECT_GE(voice_after_db, 12);
  }
}

TEST(PipeWireDaemon, TakesOptionsFromAecArgs) {
  const std::string log = Daemon("frame_ms = 20.0, suppression = off").log();
  ASSERT_NE(greeting({.frame_ms = 20}), greeting({}));
  EXPECT_NE(log.find(greeting({.frame_ms = 20})), std::string::npos) << log;
}

TEST(PipeWireDaemon, StillStartsWithABadOptionAndLogsItsName) {
  const std::string log = Daemon("tail_ms = -5").log();
  EXPECT_NE(log.find("unecho: tail_ms"), std::string::npos) << log;
}

TEST(PipeWireOptions, SetsEveryOption) {
  Config config;
  set_option(config, "method", "ilrma");
  set_option(config, "paper", "true");
  set_option(config, "suppression", "strong");
  set_option(config, "delay_ms", "12.5");
  set_option(config, "tail_ms", "300");
  set_option(config, "frame_ms", "20");
  set_option(config, "hop_ms", "5");
  set_option(config, "taps", "6");
  set_option(config, "order", "2");
  set_option(config, "forgetting", "0.98");
  set_option(config, "shape", "0.5");
  set_option(config, "bases", "7");
  EXPECT_TRUE(config.method == Method::kIlrma && config.paper);
  EXPECT_TRUE(config.suppression == Suppression::kStrong);
  EXPECT_TRUE(config.delay_ms == 12.5 && config.tail_ms == 300);
  EXPECT_TRUE(config.frame_ms == 20 && config.hop_ms == 5);
  EXPECT_TRUE(config.taps == 6 && config.order == 2 && config.bases == 7);
  EXPECT_TRUE(config.forgetting == 0.98 && config.shape == 0.5);
}

TEST(PipeWireOptions, NamesWhatItCannotRead) {
  const auto refusal = [](const char* key, const char* value) -> std::string {
    try {
      Config config;
      set_option(config, key, value);
      return "accepted";
    } catch (const std::invalid_argument& error) {
      return error.what();
    }
  };
  EXPECT_EQ(refusal("tail", "300"), R"(there is no option "tail")");
  EXPECT_EQ(refusal("tail_ms", "300ms"), R"(tail_ms must be a number, not "300ms")");
  EXPECT_EQ(refusal("taps", "2.5"), R"(taps must be a whole number, not "2.5")");
  EXPECT_EQ(refusal("taps", ""), R"(taps must be a whole number, not "")");
  EXPECT_EQ(refusal("suppression", "high"),
            R"(suppression must be one of off, normal, strong, not "high")");
}

TEST(PlanarCanceller, GivesWhatTheInterleavedOneGivesForBlocksOfAnySize) {
  constexpr std::size_t kFrames = 8000;
  const Config config{.mic_channels = 2, .far_channels = 2};
  const Signal far = noise(2 * kFrames, 0.1F, 1);
  const Signal mic = noise(2 * kFrames, 0.1F, 2);
  Signal expected(mic.size());
  Canceller(config).process(far, mic, expected);

  const auto planes = [](const Signal& interleaved) {
    Stereo planar;
    for (std::size_t i = 0; i < interleaved.size(); ++i) planar[i % 2].push_back(interleaved[i]);
    return planar;
  };
  Stereo far_planes = planes(far);
  Stereo mic_planes = planes(mic);
  Stereo out{Signal(kFrames), Signal(kFrames)};
  PlanarCanceller canceller(config);
  std::size_t at = 0;
  const auto rest = [&](Stereo& planar) { return std::array{&planar[0][at], &planar[1][at]}; };
  for (const std::size_t frames : {0, 1, 255, 256, 257, 7231}) {
    canceller.process(rest(far_planes).data(), rest(mic_planes).data(), rest(out).data(), frames);
    at += frames;
  }
  EXPECT_TRUE(out == planes(expected));
}

}  // namespace
}  // namespace unecho::pipewire
