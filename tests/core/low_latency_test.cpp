#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "core/stream/signals.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::low_latency_test {

Signal cancel(const Call& call, const Config& config) {
  Canceller canceller(config);
  Signal out(call.mic.size());
  EXPECT_EQ(canceller.process(call.far, call.mic, out), Status::kOk);
  return shifted(out, -canceller.latency_samples());
}

TEST(LowLatency, IsMeasuredOnAStreamAsReportedAndAtMostTenMilliseconds) {
  for (const int rate_hz : {8000, 11025, 16000, 32000, 44100, 48000}) {
    Canceller canceller(
        {.sample_rate_hz = rate_hz, .far_sample_rate_hz = 24000, .low_latency = true});
    const int latency = canceller.latency_samples();
    EXPECT_LE(latency, rate_hz / 100);

    const Signal mic = noise(rate_hz, 0.1F, 1);
    Signal out(mic.size());
    std::mt19937 random(1);
    for (std::size_t at = 0, size = 0; at < mic.size(); at += size) {
      size = std::min<std::size_t>(random() % 300, mic.size() - at);
      canceller.capture(std::span(mic).subspan(at, size), std::span(out).subspan(at, size));
    }
    const Call call{rate_hz, {}, mic, Signal(mic.size()), mic};
    EXPECT_GT(voice_db(call, shifted(out, -latency), 0.3, 0.9), 30) << rate_hz << " Hz";
  }
}

// The default gains a few decibels by learning from the 24 ms that it waits for.
TEST(LowLatency, CancelsLinearlyHoweverEarlyTheEchoComes) {
  for (const auto& [rate_hz, delay_ms] :
       {std::pair{16000, 0.0}, {16000, 30.0}, {16000, 200.0}, {44100, 30.0}}) {
    const Call call = make_call({.seconds = 4, .sample_rate_hz = rate_hz, .delay_ms = delay_ms});
    Config config{.sample_rate_hz = rate_hz, .suppression = Suppression::kOff};
    const double usual_db = erle_db(call, cancel(call, config), 2.5, 3.9);
    config.low_latency = true;
    EXPECT_GT(erle_db(call, cancel(call, config), 2.5, 3.9), std::max(22.0, usual_db - 8))
        << delay_ms << " ms";
  }
}

TEST(LowLatency, RemovesTheEchoAndKeepsTheVoice) {
  const Call call = make_call({.seconds = 7, .near_from_s = 5});
  const Signal out = cancel(call, {.low_latency = true});
  EXPECT_GT(erle_db(call, out, 3, 4.9), 36);
  EXPECT_GT(voice_db(call, out, 5, 6.9), 18);
}

TEST(LowLatency, GivesARecordingWhatItGivesAStream) {
  const Call call = make_call({.seconds = 1});
  const auto reader_of = [](const Signal& signal) {
    return [&signal](std::int64_t first, std::span<float> samples) {
      const auto rest = std::span(signal).subspan(std::min<std::size_t>(first, signal.size()));
      const std::size_t count = std::min(rest.size(), samples.size());
      std::copy_n(rest.begin(), count, samples.begin());
      return count;
    };
  };
  Signal out;
  cancel_recording({.low_latency = true}, reader_of(call.far), reader_of(call.mic),
                   [&out](std::span<const float> samples) {
                     out.insert(out.end(), samples.begin(), samples.end());
                   });
  ASSERT_EQ(out.size(), call.mic.size());
  const Signal live = cancel(call, {.low_latency = true});
  EXPECT_TRUE(std::equal(live.begin(), live.end() - 160, out.begin()));
}

}  // namespace unecho::testing::low_latency_test
