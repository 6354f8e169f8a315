// `play` and `capture`, with the two threads' timing acted out on one thread.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <random>
#include <vector>

#include "core/stream/signals.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::playback_test {

constexpr int kRateHz = 8000;  // nothing here depends on the rate, and this one is the quickest
constexpr std::size_t kBlock = kRateHz / 100;
constexpr Config kLinear{.sample_rate_hz = kRateHz, .suppression = Suppression::kOff};

/// When the block that starts at a time of its stream is handed over. Nothing if it never is.
using Timing = std::function<std::optional<double>(double start_s)>;

std::optional<double> on_time(double start_s) { return start_s; }

Timing held_up(double from_s, double to_s) {
  return [=](double start_s) { return start_s >= from_s ? std::max(start_s, to_s) : start_s; };
}

Timing lost(double from_s, double to_s) {
  return [=](double start_s) {
    return start_s >= from_s && start_s < to_s ? std::nullopt : std::optional(start_s);
  };
}

struct Stream {
  const Signal& samples;
  Timing timing = on_time;
  std::size_t block = kBlock;
  int rate_hz = kRateHz;
};

struct Result {
  Signal out;  ///< Lined up with mic.
  Stats stats;
};

Result act_out(const Stream& far, const Stream& mic, Config config = kLinear) {
  struct Event {
    long time_us;
    const Stream* stream;
    std::size_t first;
  };
  std::vector<Event> events;
  for (const Stream* stream : {&far, &mic}) {
    long time_us = std::numeric_limits<long>::min();
    for (std::size_t at = 0; at + stream->block <= stream->samples.size(); at += stream->block) {
      if (const auto time_s = stream->timing(static_cast<double>(at) / stream->rate_hz)) {
        time_us = std::max(time_us, std::lround(*time_s * 1e6));  // a thread keeps its order
        events.push_back({time_us, stream, at});
      }
    }
  }
  std::stable_sort(events.begin(), events.end(),
                   [](const Event& a, const Event& b) { return a.time_us < b.time_us; });

  config.far_sample_rate_hz = far.rate_hz;
  Canceller canceller(config);
  Signal out(mic.samples.size());
  for (const auto& [time_us, stream, first] : events) {
    const auto block = std::span(stream->samples).subspan(first, stream->block);
    EXPECT_EQ(stream == &far
                  ? canceller.play(block)
                  : canceller.capture(block, std::span(out).subspan(first, block.size())),
              Status::kOk);
  }
  return {shifted(out, -canceller.latency_samples()), canceller.stats()};
}

Call talk(double seconds, double delay_ms = 120, double drift_ppm = 0) {
  return call_playing(speech(seconds, kRateHz, 1), kRateHz, delay_ms, drift_ppm);
}

double worst_second_db(const Call& call, const Signal& out, int from_s, int to_s) {
  double worst = 100;
  for (int second = from_s; second < to_s; ++second) {
    worst = std::min(worst, erle_db(call, out, second, second + 1));
  }
  return worst;
}

TEST(Playback, InStepGivesWhatProcessGives) {
  const Call call = talk(3);
  Signal paired(call.mic.size());
  Canceller canceller(kLinear);
  ASSERT_EQ(canceller.process(call.far, call.mic, paired), Status::kOk);
  const Result result = act_out({call.far}, {call.mic});
  EXPECT_TRUE(result.out == shifted(paired, -canceller.latency_samples()));
  EXPECT_EQ(result.stats.overruns + result.stats.underruns, 0U);
}

TEST(Playback, ProcessIgnoresPausesAndClears) {
  const Call call = talk(2);
  const Signal far = resampled(call.far, kRateHz, 2 * kRateHz);
  const auto cancel = [&](bool meddle) {
    Canceller canceller({.sample_rate_hz = kRateHz, .far_sample_rate_hz = 2 * kRateHz});
    Signal out = call.mic;
    for (std::size_t at = 0; at < out.size(); at += kBlock) {
      if (meddle) {
        canceller.pause_playback();
        canceller.clear_playback();
      }
      const auto block = std::span(out).subspan(at, kBlock);
      EXPECT_EQ(canceller.process(std::span(far).subspan(2 * at, 2 * kBlock), block, block),
                Status::kOk);
    }
    return out;
  };
  EXPECT_TRUE(cancel(true) == cancel(false));
}

TEST(Playback, TakesUnequalBlocksAndRates) {
  const Call call = call_playing(resampled(speech(6, 6000, 1), 6000, kRateHz), kRateHz, 120);
  const Signal far = resampled(call.far, kRateHz, 22050);
  const Result result = act_out({far, on_time, 1024, 22050}, {call.mic, on_time, 100});
  EXPECT_GT(worst_second_db(call, result.out, 3, 5), 25);
}

TEST(Playback, SettlesUnderJitterOnBothThreads) {
  const Call call = talk(14);
  std::mt19937 random(1);
  const Timing jittery = [&](double start_s) {
    return start_s + (random() % 8 == 0 ? static_cast<double>(random() % 60) / 1000 : 0);
  };
  const Result result = act_out({call.far, jittery}, {call.mic, jittery});
  EXPECT_GT(worst_second_db(call, result.out, 4, 13), 25);
}

TEST(Playback, LosesNothingWhenPlayIsOnceLateByLessThanTheEchosLag) {
  const Call call = talk(7, 200);
  const Result result = act_out({call.far, held_up(4, 4.07)}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 3, 6), 25);
  EXPECT_EQ(result.stats.underruns, 1U);
  EXPECT_EQ(result.stats.overruns, 0U);
}

TEST(Playback, SkipsWhatAStalledPlaybackThreadHandsOverTooLate) {
  const Call call = talk(10);
  const Result result = act_out({call.far, held_up(4, 6)}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 8, 9), 20);
  EXPECT_EQ(result.stats.underruns, 1U);
  EXPECT_EQ(result.stats.overruns, 1U);
}

TEST(Playback, KeepsTheEchoPathAcrossAGap) {
  const Call call = call_playing(silenced(speech(9, kRateHz, 1), kRateHz, 4, 6), kRateHz, 120);
  const Result result = act_out({call.far, lost(4, 6)}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 6, 8), 25);
  EXPECT_EQ(result.stats.underruns, 1U);
  EXPECT_EQ(result.stats.overruns, 0U);
}

TEST(Playback, RestoresItsCushionAfterAGap) {
  const Call call = call_playing(silenced(speech(9, kRateHz, 1), kRateHz, 5, 6), kRateHz, 200);
  const Timing late_then_gap = [](double start_s) {
    return start_s < 5 ? held_up(3, 3.04)(start_s) : lost(5, 6)(start_s);
  };
  const Result result = act_out({call.far, late_then_gap}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 6, 8), 25);
}

TEST(Playback, LosesNothingWhenAStalledCaptureThreadCatchesUp) {
  const Call call = talk(9);
  const Result result = act_out({call.far}, {call.mic, held_up(4, 7)});
  EXPECT_GT(worst_second_db(call, result.out, 3, 8), 25);
  EXPECT_EQ(result.stats.overruns + result.stats.underruns, 0U);
}

TEST(Playback, DropsTheBacklogOfACaptureThreadThatLostItsAudio) {
  for (const int stall_s : {2, 13}) {  // the longer one overflows the queue
    const Call call = talk(9 + stall_s);
    const Result result = act_out({call.far}, {call.mic, lost(4, 4 + stall_s)});
    EXPECT_GT(worst_second_db(call, result.out, 7 + stall_s, 8 + stall_s), 20) << stall_s;
    EXPECT_GT(result.stats.overruns, 0U);
  }
}

TEST(Playback, DropsWhatWasPlayedBeforeCaptureBegan) {
  const Call call = talk(8);
  const Result result = act_out({call.far}, {call.mic, lost(0, 3)});
  EXPECT_GT(worst_second_db(call, result.out, 6, 7), 20);
}

TEST(Playback, KeepsSpeechThatIsHandedOverAheadOfTheLoudspeaker) {
  const Call call = call_playing(silenced(speech(14, kRateHz, 1), kRateHz, 6, 8), kRateHz, 120);
  const Timing whole_sentences = [](double start_s) {
    return start_s < 6 ? 0 : start_s < 8 ? std::nullopt : std::optional(8.0);
  };
  const Result result = act_out({call.far, whole_sentences}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 3, 6), 25);
  EXPECT_GT(worst_second_db(call, result.out, 8, 13), 25);
  EXPECT_EQ(result.stats.overruns, 0U);
}

TEST(Playback, FindsTheNextSentenceBehindOneThatWasCutOff) {
  // Seven seconds are handed over at once. The loudspeaker stops after four, and a second later
  // starts on the next sentence.
  const Signal handed = speech(13, kRateHz, 1);
  Signal played = silenced(handed, kRateHz, 4, 5);
  played.erase(played.begin() + 5 * kRateHz, played.begin() + 7 * kRateHz);
  const Call call = call_playing(played, kRateHz, 120);
  const Result result =
      act_out({handed, [](double start_s) { return start_s < 7 ? 0 : 5; }}, {call.mic});
  EXPECT_GT(worst_second_db(call, result.out, 8, 10), 20);
}

TEST(Playback, StepsBackWhenTheLoudspeakerIsFarBehind) {
  const Call call = talk(7, 1700);
  EXPECT_GT(worst_second_db(call, act_out({call.far}, {call.mic}).out, 5, 6), 20);
}

TEST(Playback, FollowsAFasterAndASlowerLoudspeakerClock) {
  for (const double drift_ppm : {300.0, -300.0}) {
    // In two minutes the clocks part by as much as the echo's lag.
    const Call call = talk(120, 36, drift_ppm);
    const Timing own_clock = [=](double start_s) {
      return start_s / (1 + drift_ppm * 1e-6) - 0.004;
    };
    const Result result = act_out({call.far, own_clock}, {call.mic});
    EXPECT_GT(worst_second_db(call, result.out, 10, 119), 15) << drift_ppm;
    EXPECT_GT(erle_db(call, result.out, 100, 119), 25) << drift_ppm;
    EXPECT_EQ(result.stats.overruns, 0U);
  }
}

}  // namespace unecho::testing::playback_test
