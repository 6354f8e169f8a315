#include <gtest/gtest.h>
#include <sndfile.hh>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "core/stream/signals.hpp"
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

std::span<const float> between(const Signal& signal, double from_s, double to_s) {
  return std::span(signal)
      .first(static_cast<std::size_t>(to_s * kGraphRateHz))
      .subspan(static_cast<std::size_t>(from_s * kGraphRateHz));
}

/// `late` moved forward by the lag at which it is most like `early`, just after `at_s`.
Signal lined_up(const Signal& early, const Signal& late, double at_s) {
  constexpr std::ptrdiff_t kLongestLag = 8192;
  const auto piece = between(early, at_s, at_s + 0.5);
  const auto stretch = between(late, at_s, at_s + 1);
  const Signal correlation = convolve(stretch, Signal(piece.rbegin(), piece.rend()));
  const auto no_lag = correlation.begin() + std::ssize(piece) - 1;
  Signal out(late.begin() + (std::max_element(no_lag, no_lag + kLongestLag) - no_lag), late.end());
  out.resize(late.size());
  return out;
}

/// Far talks throughout, and near joins at `kDoubleTalkS`.
class PipeWireDaemonCall : public ::testing::Test {
 protected:
  static constexpr double kDoubleTalkS = 8;
  static constexpr double kEndS = 11;

  /// Ends the call. Since `from_s`, no audio may be lost, and the echo must be gone.
  void expect_a_whole_call(VirtualRoom& room, double from_s, double least_played_db = 60) const {
    room.run_until(kEndS + 0.5);
    for (std::size_t channel = 0; channel < near.size(); ++channel) {
      const Call played{kGraphRateHz, {}, {}, {}, far[channel]};
      const double played_db = voice_db(
          played, lined_up(far[channel], room.loudspeaker()[channel], from_s), from_s, kEndS);
      const Call call{kGraphRateHz, talk.far, room.mic()[channel], {}, near[channel]};
      const Signal out = lined_up(near[channel], room.source()[channel], kDoubleTalkS + 1);
      const double reduction_db = erle_db(call, out, from_s, kDoubleTalkS);
      const double voice_before_db = voice_db(call, call.mic, kDoubleTalkS, kEndS);
      // First syllables are the network's matter, and are judged over many calls in the core's
      // tests.
      const double voice_after_db = voice_db(call, out, kDoubleTalkS + 0.5, kEndS);
      std::printf("channel %zu: %.1f dB less echo; voice over all else %.1f dB, before %.1f dB\n",
                  channel, reduction_db, voice_after_db, voice_before_db);
      EXPECT_GE(played_db, least_played_db) << "the loudspeaker did not get what was played";
      EXPECT_GE(reduction_db, 20);
      EXPECT_LT(voice_before_db, 5) << "the microphone heard too little echo";
      EXPECT_GE(voice_after_db, 15);
    }
  }

  const Call talk = make_call(
      {.seconds = kEndS + 0.5, .sample_rate_hz = kGraphRateHz, .near_from_s = kDoubleTalkS});
  const Stereo far{talk.far, scaled(talk.far, 0.6F)};
  const Stereo near{talk.near, scaled(talk.near, -0.8F)};
};

TEST_F(PipeWireDaemonCall, RemovesTwentyDecibelsOfEchoAndKeepsTheVoice) {
  const Daemon daemon;
  VirtualRoom room(daemon, far, near);
  expect_a_whole_call(room, 4);
}

TEST_F(PipeWireDaemonCall, LosesNoAudioAfterALowLatencyApplicationWasTheFirst) {
  const Daemon daemon;
  VirtualRoom room(daemon, far, near, 256);
  room.run_until(1);
  EXPECT_EQ(room.quantum_frames(), 1024U);
  room.request_quantum(2048);
  expect_a_whole_call(room, 4);
  EXPECT_EQ(room.quantum_frames(), 1024U);
}

TEST_F(PipeWireDaemonCall, LosesNoAudioWhenTheQuantumShrinks) {
  const Daemon daemon({.forces_quantum = false});
  VirtualRoom room(daemon, far, near);
  room.run_until(1);
  room.request_quantum(128);
  daemon.wait_until("the quantum to shrink", [&] {
    room.run_cycle();
    return room.quantum_frames() == 128;
  });
  expect_a_whole_call(room, 4);
}

/// PipeWire's own configuration does this in a virtual machine.
TEST_F(PipeWireDaemonCall, LosesNoAudioWhenTheLeastQuantumIsLarge) {
  const Daemon daemon({.module_args = "node.latency = 480/48000",
                       .context_properties = "default.clock.min-quantum = 1024",
                       .forces_quantum = false});
  VirtualRoom room(daemon, far, near);
  expect_a_whole_call(room, 4);
}

TEST_F(PipeWireDaemonCall, LosesNoAudioAtAnotherRateThanTheGraphs) {
  constexpr double kResampledDb = 20;  // The lag is then no whole number of samples.
  const Daemon daemon({.module_args = "audio.rate = 44100"});
  VirtualRoom room(daemon, far, near);
  expect_a_whole_call(room, 4, kResampledDb);
}

TEST_F(PipeWireDaemonCall, StillCancelsWhenTheSinkIdlesAndResumes) {
  const Daemon daemon;
  VirtualRoom room(daemon, far, near);
  room.run_until(3);
  room.set_player(Link::kCut);
  room.run_until(3.5);
  room.set_player(Link::kMade);
  room.run_until(4);
  room.idle_and_resume();
  expect_a_whole_call(room, 4.5);
}

/// The parameter is the module's rate.
class PipeWireDaemonNodeLatency : public ::testing::TestWithParam<int> {
 protected:
  static constexpr double kEndS = 1.5;
  static constexpr float kLevel = 0.1F;

  static Stereo tone(double radians_per_frame) {
    Signal signal(static_cast<std::size_t>(kEndS * kGraphRateHz));
    for (std::size_t i = 0; i < signal.size(); ++i) {
      signal[i] = kLevel * static_cast<float>(std::sin(radians_per_frame * static_cast<double>(i)));
    }
    return {signal, signal};
  }

  /// Two samples of a tone predict the next, unless audio was dropped or put in.
  static void expect_an_unbroken_tone(const Signal& signal, double radians_per_frame) {
    const auto heard = between(signal, 0.5, kEndS);
    double worst = 0;
    for (std::size_t i = 2; i < heard.size(); ++i) {
      const double predicted = 2 * std::cos(radians_per_frame) * heard[i - 1] - heard[i - 2];
      worst = std::max(worst, std::abs(heard[i] - predicted));
    }
    EXPECT_LT(worst, kLevel / 50);
    EXPECT_NEAR(ratio_db(heard, between(tone(radians_per_frame)[0], 0.5, kEndS)), 0, 0.5);
  }

  static void expect_all_audio(const std::string& node_latency) {
    constexpr double kFarRadians = 0.05;
    constexpr double kNearRadians = 0.21;
    SCOPED_TRACE(node_latency);
    const Daemon daemon(
        {.aec_args = "suppression = off",
         .module_args = "audio.rate = " + std::to_string(GetParam()) + ' ' + node_latency,
         .forces_quantum = false});
    VirtualRoom room(daemon, tone(kFarRadians), tone(kNearRadians), 2048, 0);
    room.run_until(kEndS);
    expect_an_unbroken_tone(room.loudspeaker()[0], kFarRadians);
    expect_an_unbroken_tone(room.source()[0], kNearRadians);
  }
};

TEST_P(PipeWireDaemonNodeLatency, PassesAllAudio) {
  expect_all_audio("");
  for (const int frames : {64, 100, 480, 512, 1024, 2048}) {
    expect_all_audio("node.latency = " + std::to_string(frames) + "/48000");
  }
  for (const int frames : {64, 2048}) {
    expect_all_audio("node.latency = " + std::to_string(frames) + '/' + std::to_string(GetParam()));
  }
}

INSTANTIATE_TEST_SUITE_P(PipeWireDaemonRates, PipeWireDaemonNodeLatency,
                         ::testing::Values(16000, 44100, 48000));

/// A track at 16 kHz, at the graph's rate on both channels.
Stereo read_for_the_graph(const std::filesystem::path& path) {
  constexpr int kFactor = kGraphRateHz / 16000;
  SndfileHandle file(path.c_str());
  if (file.samplerate() != 16000 || file.channels() != 1)
    throw std::runtime_error("cannot use " + path.string());
  Signal track(static_cast<std::size_t>(file.frames()));
  file.read(track.data(), file.frames());
  Signal upsampled(kFactor * track.size());
  for (int phase = 0; phase < kFactor; ++phase) {
    const Signal part = delayed(track, 1 - static_cast<double>(phase) / kFactor);
    for (std::size_t i = 0; i < part.size(); ++i) upsampled[kFactor * i + phase] = part[i];
  }
  return {upsampled, upsampled};
}

TEST(PipeWireDaemon, CancelsARealRecording) {
  const char* const data = std::getenv("UNECHO_TEST_DATA");
  if (data == nullptr) GTEST_SKIP() << "set UNECHO_TEST_DATA to a folder that holds paper/";
  const auto folder = std::filesystem::path(data) / "paper/office-single-talk";
  const Daemon daemon;
  VirtualRoom room(daemon, read_for_the_graph(folder / "far.wav"),
                   read_for_the_graph(folder / "mic.wav"), 1024, 0);
  room.run_until(9.5);
  const auto source = between(room.source()[0], 3, 9.5);
  const double reduction_db = ratio_db(between(room.mic()[0], 3, 9.5), source);
  std::printf("%.1f dB less echo\n", reduction_db);
  EXPECT_GE(reduction_db, 20);
  EXPECT_LT(std::count(source.begin(), source.end(), 0.0F), std::ssize(source) / 100) << "no audio";
}

TEST(PipeWireDaemon, TakesOptionsFromAecArgs) {
  const std::string log = Daemon({.aec_args = "frame_ms = 20.0, suppression = off"}).log();
  ASSERT_NE(greeting({.frame_ms = 20}), greeting({}));
  EXPECT_NE(log.find(greeting({.frame_ms = 20})), std::string::npos) << log;
}

TEST(PipeWireDaemon, StillStartsWithABadOptionAndLogsItsName) {
  const std::string log = Daemon({.aec_args = "tail_ms = -5"}).log();
  EXPECT_NE(log.find("unecho: tail_ms"), std::string::npos) << log;
}

TEST(PipeWireOptions, SetsEveryOption) {
  Config config;
  set_option(config, "method", "ilrma");
  set_option(config, "paper", "true");
  set_option(config, "suppression", "strong");
  set_option(config, "noise_reduction", "true");
  EXPECT_TRUE(config.noise_reduction && !config.low_latency);
  set_option(config, "low_latency", "true");
  set_option(config, "noise_reduction", "false");
  EXPECT_TRUE(!config.noise_reduction && config.low_latency);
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
  EXPECT_EQ(refusal("low_latency", "on"), R"(low_latency must be one of true, false, not "on")");
  EXPECT_EQ(refusal("suppression", "high"),
            R"(suppression must be one of off, normal, strong, not "high")");
}

TEST(PlanarCanceller, GivesABeamOnEveryChannel) {
  constexpr std::size_t kFrames = 2000;
  const Config config{.mic_channels = 2, .beamform = true};
  const Signal far = noise(kFrames, 0.1F, 1);
  const Stereo mic{noise(kFrames, 0.1F, 2), noise(kFrames, 0.1F, 3)};
  Signal expected(kFrames);
  ASSERT_EQ(Canceller(config).process(far, testing::interleaved({mic[0], mic[1]}), expected),
            Status::kOk);
  Stereo out{Signal(kFrames), Signal(kFrames)};
  PlanarCanceller(config).process(std::array{far.data()}.data(),
                                  std::array{mic[0].data(), mic[1].data()}.data(),
                                  std::array{out[0].data(), out[1].data()}.data(), kFrames);
  EXPECT_TRUE(out == (Stereo{expected, expected}));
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
