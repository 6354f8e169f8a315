// The elements, in real pipelines.
#include <gtest/gtest.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <regex>
#include <sndfile.hh>

#include "core/cancellers.hpp"
#include "core/stream/signals.hpp"
#include "far_timeline.hpp"
#include "pipeline.hpp"
#include "unecho/options.hpp"

namespace unecho::testing::gstreamer_test {

using Stretches = std::vector<std::pair<int, std::size_t>>;
constexpr int kRateHz = 16000;

/// From the appsrc `source` to the appsink `sink`, as floats at both ends.
std::string branch(const std::string& source, const std::string& elements,
                   const std::string& sink) {
  return "appsrc format=time max-bytes=0 name=" + source + " ! " + elements +
         " ! audioconvert ! audio/x-raw,format=F32LE,layout=interleaved"
         " ! appsink sync=false async=false name=" +
         sink + " ";
}

std::string duplex(const std::string& canceller = "unecho name=it",
                   const std::string& probe = "unechoprobe") {
  return branch("far", probe, "speaker") + branch("mic", canceller, "out");
}

std::span<const float> between(const Signal& signal, int from_ms, int to_ms,
                               int rate_hz = kRateHz) {
  return std::span(signal).first(to_ms * rate_hz / 1000).subspan(from_ms * rate_hz / 1000);
}

Received run(const Pipeline& pipeline, const Call& call) {
  pipeline.push("far", call.far, 0);
  pipeline.finish("far", "speaker");
  pipeline.push("mic", call.mic, 0);
  return pipeline.finish("mic", "out");
}

/// A temporary folder, which is the current one.
class GStreamerFiles : public ::testing::Test {
 protected:
  void SetUp() override {
    char* const folder = g_dir_make_tmp(nullptr, nullptr);
    std::filesystem::current_path(folder);
    g_free(folder);
  }
  void TearDown() override {
    const auto folder = std::filesystem::current_path();
    std::filesystem::current_path(before_);
    std::filesystem::remove_all(folder);
  }
  static void save(const char* name, const Signal& samples, int channels = 1) {
    SndfileHandle(name, SFM_WRITE, int{SF_FORMAT_WAV} | SF_FORMAT_PCM_16, channels, kRateHz)
        .write(samples.data(), std::ssize(samples));
  }

 private:
  std::filesystem::path before_ = std::filesystem::current_path();
};

TEST(GStreamer, CancelsWhatPassedTheProbeAndKeepsEverySampleAtItsTime) {
  const Call call = make_call({.seconds = 4, .near_from_s = 3});
  const Pipeline pipeline(duplex());
  pipeline.push("far", call.far, 500);
  EXPECT_TRUE(pipeline.finish("far", "speaker").samples == call.far);
  pipeline.push("mic", call.mic, 500);
  const Received out = pipeline.finish("mic", "out");
  ASSERT_EQ(out.stretches, (Stretches{{500, call.mic.size()}}));
  EXPECT_GT(erle_db(call, out.samples, 2, 2.9), 25);
  EXPECT_GT(voice_db(call, out.samples, 3, 4), 6);
  EXPECT_EQ(pipeline.message(GST_MESSAGE_WARNING | GST_MESSAGE_ERROR, 0), "");
}

TEST(GStreamer, KeepsTheVoiceBetterThanWebrtcdspInTheSamePipeline) {
  const std::string pcm = "audioconvert dithering=none ! audio/x-raw,format=S16LE ! ";
  std::array<std::vector<double>, 2> echo_db;
  std::array<std::vector<double>, 2> kept_db;
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const Call call = make_call({.seconds = 8, .seed = seed, .room_seed = seed, .near_from_s = 5});
    for (const bool ours : {false, true}) {
      const Pipeline pipeline(
          ours ? duplex(pcm + "unecho", pcm + "unechoprobe name=tap")
               : duplex(pcm + "webrtcdsp probe=tap gain-control=false noise-suppression=false",
                        pcm + "webrtcechoprobe name=tap"));
      gst_element_send_event(pipeline["speaker"], gst_event_new_latency(0));
      Signal out = run(pipeline, call).samples;
      out.resize(call.mic.size());
      echo_db[ours].push_back(erle_db(call, out, 3, 4.9));
      // By its level, since webrtcdsp shifts the voice in time.
      kept_db[ours].push_back(ratio_db(between(out, 5000, 8000), between(call.near, 5000, 8000)));
    }
  }
  using cancellers::median;
  std::printf(
      "echo removed, and the level in double talk over the voice's, in dB: "
      "unecho %.1f, %.1f; webrtcdsp %.1f, %.1f\n",
      median(echo_db[1]), median(kept_db[1]), median(echo_db[0]), median(kept_db[0]));
  ASSERT_GT(median(echo_db[0]), 10) << "webrtcdsp does not work here";
  EXPECT_GT(median(echo_db[1]), 25);
  EXPECT_LT(std::abs(median(kept_db[1])), std::abs(median(kept_db[0])));
}

TEST(GStreamer, GivesForLoopbackChannelsWhatTheLibraryGivesInAnyFormat) {
  const Call call = make_call({.seconds = 2, .near_from_s = 1});
  const Signal other = shifted(call.mic, 2);
  for (const bool beam : {false, true}) {
    const Config config{.mic_channels = 2, .tail_ms = 100, .beamform = beam};
    Canceller canceller(config);
    Signal expected = cancellers::process(canceller, config, call.far,
                                          interleaved({call.mic, other}), [] { return 999; });
    expected.erase(expected.begin(),
                   expected.begin() + canceller.latency_samples() * out_channels(config));
    for (const std::string format : {"F32LE", "F32LE,layout=non-interleaved", "S32LE"}) {
      const Pipeline pipeline(branch("mic",
                                     "audioconvert ! audio/x-raw,format=" + format +
                                         " ! unecho far-channels=2 tail-ms=100 " +
                                         (beam ? "beamform=true mic-channels=1,3" : ""),
                                     "out"));
      pipeline.push("mic", interleaved({call.mic, call.far, other}), 0, {.channels = 3});
      const Received out = pipeline.finish("mic", "out");
      ASSERT_EQ(out.format.channels, out_channels(config));
      ASSERT_EQ(out.stretches, (Stretches{{0, call.mic.size()}}));
      EXPECT_GT(ratio_db(expected, mixed(expected, out.samples, -1)), 40) << format;
    }
  }
}

TEST(GStreamer, FollowsGapsInEitherStreamAndThePlaybacksLatency) {
  // Beyond the second that the canceller searches by itself.
  constexpr int kLatencyMs = 1500;
  const Call call = call_playing(silenced(speech(7, kRateHz, 2), kRateHz, 2, 3), kRateHz, 40);
  const Pipeline pipeline(duplex());
  gst_element_send_event(pipeline["speaker"], gst_event_new_latency(kLatencyMs * GST_MSECOND));
  pipeline.push("far", between(call.far, 0, 2000), 0);
  pipeline.push("far", between(call.far, 3000, 7000), 3000);
  pipeline.finish("far", "speaker");
  pipeline.push("mic", between(call.mic, 0, 4000), kLatencyMs);
  pipeline.push("mic", between(call.mic, 5300, 7000), kLatencyMs + 5300);
  const Received out = pipeline.finish("mic", "out");
  ASSERT_EQ(out.stretches, (Stretches{{kLatencyMs, 64000}, {kLatencyMs + 5300, 27200}}));
  EXPECT_GT(ratio_db(between(call.mic, 3000, 3900), between(out.samples, 3000, 3900)), 20);
  EXPECT_GT(ratio_db(between(call.mic, 5400, 5900), between(out.samples, 4100, 4600)), 20);
}

TEST(GStreamer, DropsWhatItHoldsAtAFlushAndKeepsTheRoom) {
  const Call call = make_call({.seconds = 4});
  const Pipeline pipeline(duplex("unecho suppression=off"));
  pipeline.push("far", call.far, 0);
  pipeline.finish("far", "speaker");
  pipeline.push("mic", between(call.mic, 0, 3000), 0);
  pipeline.pull("out", 3 * kRateHz - Canceller().latency_samples());
  gst_element_send_event(pipeline["mic"], gst_event_new_flush_start());
  gst_element_send_event(pipeline["mic"], gst_event_new_flush_stop(FALSE));
  pipeline.push("mic", between(call.mic, 1000, 1500), 1000);
  const Received out = pipeline.finish("mic", "out");
  ASSERT_EQ(out.stretches, (Stretches{{1000, 8000}}));
  EXPECT_GT(ratio_db(between(call.mic, 1100, 1400), between(out.samples, 100, 400)), 12);
}

TEST(GStreamer, FollowsAChangeOfFormatInEitherStream) {
  const Call call = make_call({.seconds = 9});
  const Pipeline pipeline(duplex());
  pipeline.push("far", between(call.far, 0, 6000), 0);
  pipeline.pull("speaker", 6 * kRateHz);
  pipeline.push("mic", between(call.mic, 0, 3000), 0);
  const Signal mic = resampled(call.mic, kRateHz, 48000);
  pipeline.push("mic", between(mic, 3000, 6000, 48000), 3000, {48000});
  const int latency =
      Canceller({.sample_rate_hz = 48000, .far_sample_rate_hz = kRateHz}).latency_samples();
  const Received first = pipeline.pull("out", 48000 + 144000 - latency);
  EXPECT_EQ(first.stretches, (Stretches{{0, 48000 + 144000 - latency}}));
  EXPECT_GT(ratio_db(between(mic, 5000, 6000, 48000), std::span(first.samples).last(48000)), 20);

  const Signal far = resampled(call.far, kRateHz, 24000);
  const Signal stereo = interleaved({far, far});
  pipeline.push("far", between(stereo, 6000, 9000, 2 * 24000), 6000, {24000, 2});
  pipeline.finish("far", "speaker");
  pipeline.push("mic", between(mic, 6000, 9000, 48000), 6000, {48000});
  const Received second = pipeline.finish("mic", "out");
  ASSERT_EQ(second.stretches.size(), 1U);
  ASSERT_EQ(second.samples.size(), 144000U + latency);
  EXPECT_GT(ratio_db(between(mic, 8000, 8900, 48000), between(second.samples, 2030, 2930, 48000)),
            20);
}

TEST(GStreamer, ReportsItsLatency) {
  for (const bool low : {false, true}) {
    const Pipeline pipeline(duplex(std::string("unecho name=it low-latency=") + (low ? "1" : "0")));
    pipeline.push("mic", Signal(kRateHz), 0);
    pipeline.pull("out", 1);
    EXPECT_NE(pipeline.message(GST_MESSAGE_LATENCY), "");
    GstQuery* const query = gst_query_new_latency();
    ASSERT_TRUE(gst_element_query(pipeline["it"], query));
    GstClockTime least = 0;
    gst_query_parse_latency(query, nullptr, &least, nullptr);
    gst_query_unref(query);
    EXPECT_EQ(least, Canceller({.low_latency = low}).latency_samples() * GST_SECOND / kRateHz);
  }
}

TEST(GStreamer, HasEveryOptionAsAPropertyAndEveryStatisticInItsMessages) {
  const Pipeline pipeline(duplex("unecho name=it interval=3000000000"));
  for (const Option& option : kOptions) {
    const GParamSpec* const property = g_object_class_find_property(
        G_OBJECT_GET_CLASS(pipeline["it"]), std::string(option.name).c_str());
    EXPECT_TRUE(property != nullptr || !option.for_users()) << option.name;
  }
  run(pipeline, make_call({.seconds = 4}));
  const std::string stats = pipeline.message(GST_MESSAGE_ELEMENT, 0);
  for (const Statistic& statistic : kStatistics) {
    std::string name(statistic.name);
    std::ranges::replace(name, '_', '-');
    EXPECT_NE(stats.find(", " + name + "="), std::string::npos) << name;
  }
  EXPECT_NE(stats.find("running-time=(guint64)3000000000,"), std::string::npos) << stats;
  EXPECT_NE(stats.find("echo-found=(boolean)true"), std::string::npos) << stats;
  EXPECT_EQ(pipeline.message(GST_MESSAGE_ELEMENT, 0), "");
}

TEST(GStreamer, TurnsNoiseReductionOnWhileItPlays) {
  const Signal hiss = noise(2 * kRateHz, 0.01F, 1);
  const Pipeline pipeline(duplex());
  pipeline.push("mic", hiss, 0);
  const Signal before = pipeline.pull("out", hiss.size() - Canceller().latency_samples()).samples;
  g_object_set(pipeline["it"], "noise-reduction", TRUE, nullptr);
  pipeline.push("mic", hiss, 2000);
  const Signal after = pipeline.finish("mic", "out").samples;
  EXPECT_GT(ratio_db(between(before, 500, 1500), between(after, 500, 1500)), 10);
}

TEST(GStreamer, NamesWhatIsWrong) {
  for (const auto& [elements, cause] :
       {std::pair{"unecho", "put a unechoprobe before"},
        {"unechoprobe ! unecho probe=tap", "no unechoprobe named tap"},
        {"unechoprobe ! unechoprobe ! unecho", "several"},
        {"unechoprobe ! unecho tail-ms=9999", "tail_ms must be from 1 to 500"},
        {"unecho far-channels=3", "far-channels must list channels from 1 to 2, not \"3\""},
        {"unecho far-channels=1,2", "must leave the microphones"},
        {"unecho far-channels=1 mic-channels=x", "mic-channels must list"}}) {
    const Pipeline pipeline(std::string("audiotestsrc ! audio/x-raw,channels=2 ! ") + elements +
                            " ! fakesink");
    const std::string error = pipeline.message(GST_MESSAGE_ERROR);
    EXPECT_NE(error.find(cause), std::string::npos) << error;
  }
}

TEST(GStreamer, WarnsWhenCaptureRunsAheadOfPlayback) {
  const Signal second(kRateHz);
  const Pipeline pipeline(duplex());
  pipeline.push("far", second, 0);
  pipeline.pull("speaker", second.size());
  pipeline.push("mic", second, 2000);
  pipeline.finish("mic", "out");
  pipeline.push("far", second, 1000);
  EXPECT_NE(pipeline.message(GST_MESSAGE_WARNING).find("not in step"), std::string::npos);
}

TEST(GStreamer, TakesLateOrUnstampedPlaybackAsPlayedWhenItCame) {
  constexpr gstreamer::FarTimeline::Format kMono{kRateHz, 1};
  const Signal answer = noise(kRateHz, 0.1F, 1);
  for (const GstClockTime stamp : {GstClockTime{0}, GST_CLOCK_TIME_NONE}) {
    gstreamer::FarTimeline timeline;
    for (const int at_ms : {5000, 9000}) {  // Each answer comes at once, in two buffers.
      EXPECT_TRUE(timeline.write(between(answer, 0, 500), kMono, stamp, true, at_ms * GST_MSECOND));
      EXPECT_TRUE(
          timeline.write(between(answer, 500, 1000), kMono, stamp, false, at_ms * GST_MSECOND));
      Signal played;
      timeline.read((at_ms - 20) * kRateHz / 1000, kRateHz, kRateHz, kMono, played);
      EXPECT_TRUE(played == answer) << at_ms;
    }
  }
}

TEST_F(GStreamerFiles, CancelsInRealTime) {
  const Call call = make_call({.seconds = 4});
  save("far.wav", call.far);
  save("mic.wav", call.mic);
  // As from a device, each buffer of mic comes after its time.
  const Pipeline pipeline(
      "filesrc location=far.wav ! wavparse ! unechoprobe ! queue max-size-time=0 "
      "! fakesink sync=true "
      "filesrc location=mic.wav ! wavparse ! clocksync ts-offset=100000000 ! unecho ! audioconvert "
      "! audio/x-raw,format=F32LE ! appsink name=out sync=false async=false",
      true);
  const Signal out = pipeline.pull("out").samples;
  ASSERT_EQ(out.size(), call.mic.size());
  EXPECT_GT(erle_db(call, out, 2, 3.9), 25);
}

TEST_F(GStreamerFiles, RunsTheManualsLineFromAnArrayToAWakeWordEngine) {
  init_gstreamer();
  std::ifstream file(UNECHO_ARRAYS_PAGE);
  const std::string page(std::istreambuf_iterator<char>(file), {});
  std::smatch line;
  ASSERT_TRUE(
      std::regex_search(page, line, std::regex(R"((gst-launch-1.0 .*)alsasrc [^!]*([^|]*)\|)")));

  const Call call = make_call({.seconds = 8, .noise_rms = 1e-4F});
  const Signal voice = shifted(speech(8, kRateHz, 5), 3 * kRateHz);
  const auto mic = [&](int lag) {
    return mixed(shifted(call.mic, 4 - lag), shifted(voice, lag), 0.2F);
  };
  save("array.wav", interleaved({mic(0), mic(1), mic(2), mic(3), call.far, call.far}), 6);
  const std::string command =
      line.str(1) + "filesrc location=array.wav ! wavparse " + line.str(2) + "> out.raw";
  ASSERT_EQ(std::system(command.c_str()), 0) << command;

  Signal out(call.mic.size() + 1);
  out.resize(SndfileHandle("out.raw", SFM_READ, int{SF_FORMAT_RAW} | SF_FORMAT_PCM_16, 1, kRateHz)
                 .read(out.data(), std::ssize(out)));
  ASSERT_EQ(out.size(), call.mic.size());
  EXPECT_GT(erle_db(call, out, 2, 2.9), 25);
  // The voice came in at -40 dBFS, and leaves near -23.
  EXPECT_NEAR(ratio_db(between(out, 6000, 8000), between(voice, 6000, 8000)), 3, 5);
}

}  // namespace unecho::testing::gstreamer_test
