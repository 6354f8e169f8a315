// The delay tracker on its own, with no filter behind it.
#include "delay/delay_tracker.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/stream/signals.hpp"

namespace unecho::testing::delay_tracker_test {

constexpr int kRateHz = 8000;
constexpr std::size_t kHop = 64;
constexpr double kSamplesPerMs = kRateHz / 1000.0;

/// Hands a tracker both signals in step, and keeps what it said after each hop.
class Rig {
 public:
  explicit Rig(const Config& config = {.sample_rate_hz = kRateHz}) : tracker_(resolve(config)) {}

  void hear(const Signal& far, const Signal& mic) {
    for (std::size_t at = 0; at + kHop <= mic.size(); at += kHop) {
      const auto played = std::span(far).subspan(at, kHop);
      tracker_.buffer().queue().write(played);
      tracker_.open(kHop, Feed::kPaired);
      // An ideal filter: it explains the microphone only from the right offset.
      const bool sound = std::ranges::max(played) > 0.005F;
      const auto delay = tracker_.delay_samples();
      const bool right = std::ranges::any_of(
          right_, [&delay](double offset) { return std::abs(delay.value_or(0) - offset) < 4; });
      Feedback feedback{.far_audible = sound};
      feedback.paths[0].log_odds = !sound || !delay || right_.empty() ? 0 : right ? 9.0F : -4.0F;
      tracker_.align(std::span(mic).subspan(at, kHop), feedback);
      tracker_.buffer().close();
      said_.push_back(tracker_.alignment());
    }
  }

  /// From now on, a filter predicts an echo, which appears if the delay is one of these.
  void expect_delays(std::vector<double> samples) { right_ = std::move(samples); }

  [[nodiscard]] DelayTracker& tracker() { return tracker_; }
  [[nodiscard]] const std::vector<Alignment>& said() const { return said_; }
  [[nodiscard]] double delay_ms() const {
    return tracker_.delay_samples().value_or(-1000) / kSamplesPerMs;
  }

 private:
  DelayTracker tracker_;
  std::vector<double> right_;
  std::vector<Alignment> said_;
};

TEST(DelayTracker, KeepsItsTapsIfAnEarlierPeakPassesAtOnce) {
  const Signal far = noise(4 * kRateHz, 0.1F, 1);
  Signal mic = delayed(far, 1500);
  const Signal earlier = delayed(far, 1250);
  for (std::size_t i = 2 * kRateHz; i < 12 * kRateHz / 5; ++i) {
    mic[i] += 1.5F * earlier[i];
  }
  Rig rig;
  rig.expect_delays({1500});
  rig.hear(far, mic);
  EXPECT_NEAR(rig.said().back().offset, rig.said()[kRateHz / kHop].offset, 1);
}

TEST(DelayTracker, LocksOnWithin150MillisecondsOfTheFirstEcho) {
  for (const double delay_ms : {0.0, 333.3, 1000.0}) {
    Signal far = speech(delay_ms / 1000 + 0.15, kRateHz, 1);
    far.insert(far.begin(), kRateHz / 10, 0.0F);
    Rig rig;
    rig.hear(far, call_playing(far, kRateHz, delay_ms).mic);
    EXPECT_NEAR(rig.delay_ms(), delay_ms, 0.1);
    EXPECT_TRUE(rig.said().front().uncertain);
    EXPECT_FALSE(rig.said().back().uncertain);
  }
}

TEST(DelayTracker, MovesItsTapsWithAnEchoThatJumps) {
  const Signal far = speech(1.6, kRateHz, 1);
  Rig rig;
  rig.expect_delays({800});
  rig.hear(far, call_playing(far, kRateHz, 100).mic);
  const Alignment before = rig.said().back();
  EXPECT_EQ(std::ranges::count(rig.said(), true, &Alignment::hold), 0);
  rig.expect_delays({1600});
  rig.hear(far, call_playing(far, kRateHz, 200).mic);
  EXPECT_NEAR(rig.said().back().offset - before.offset, 800, 1);
  EXPECT_EQ(rig.said().back().direct_tap, before.direct_tap);
  EXPECT_EQ(std::ranges::count_if(rig.said(), [](const auto& hop) { return hop.events.jumped; }),
            1);
  EXPECT_FALSE(rig.said().back().hold);
}

TEST(DelayTracker, ForgetsAnEchoThatStaysAway) {
  const Signal far = speech(14, kRateHz, 1);
  Rig rig;
  rig.hear(far, silenced(call_playing(far, kRateHz, 100).mic, kRateHz, 2, 14));
  rig.hear(far, noise(far.size(), 1e-4F, 2));
  const auto after = [&rig](double seconds) {
    return rig.said()[std::lround((14 + seconds) * 125)];
  };
  EXPECT_TRUE(rig.said()[240].established);
  EXPECT_GT(after(1).no_echo, 0.9);
  EXPECT_FALSE(after(13).established);
  EXPECT_FALSE(after(13).hold);
}

TEST(DelayTracker, KeepsTheDelayThroughAPauseButDoubtsIt) {
  const Signal far = speech(1.6, kRateHz, 1);
  Rig rig;
  rig.hear(far, call_playing(far, kRateHz, 100).mic);
  rig.hear(Signal(5 * kRateHz), speech(5, kRateHz, 2));
  EXPECT_NEAR(rig.delay_ms(), 100, 0.1);
  EXPECT_TRUE(rig.said().back().uncertain);
  EXPECT_LT(rig.said().back().unheard_s, 0.3);
}

TEST(DelayTracker, StaysAtAKnownDelayWhereverTheEchoIs) {
  const Signal far = speech(2, kRateHz, 1);
  Rig rig({.sample_rate_hz = kRateHz, .delay_ms = 300});
  rig.hear(far, call_playing(far, kRateHz, 100).mic);
  EXPECT_EQ(rig.delay_ms(), 300);
  EXPECT_TRUE(rig.said().back().uncertain);
}

TEST(DelayTracker, FollowsAReplyThatComesEarlyWithinItsFirstTwoFrames) {
  Signal far = speech(1.6, kRateHz, 1);
  far.resize(3 * kRateHz);
  const Signal reply = noise(kRateHz, 0.05F, 3);
  for (int early_ms = 100; early_ms < 116; early_ms += 2) {
    Rig rig;
    rig.hear(far, call_playing(far, kRateHz, 500).mic);
    Signal mic = call_playing(reply, kRateHz, 500 - early_ms).mic;
    mic.resize((500 - early_ms + 48) * kRateHz / 1000);
    rig.hear(reply, mic);
    EXPECT_NEAR(rig.delay_ms(), 500 - early_ms, 0.2);
  }
}

TEST(DelayTracker, FindsAFaintEchoThatDriftsAsAMislabelledRateDoes) {
  const Signal far = noise(4 * kRateHz, 0.05F, 1);
  for (const double drift_ppm : {2273.0, -2273.0}) {
    Rig rig;
    rig.hear(far, mixed(noise(far.size(), 0.05F, 2), delayed(far, 800, drift_ppm), 0.3F));
    EXPECT_NEAR(rig.delay_ms(), 100 - 4e-3 * drift_ppm, 1);
    EXPECT_NEAR(rig.tracker().first().drift().drift_ppm(), drift_ppm, 300);
  }
}

TEST(DelayTracker, FindsNothingBetweenUnrelatedTalkers) {
  for (unsigned seed = 1; seed <= 12; ++seed) {
    const Call call = make_call(
        {.seconds = 6, .sample_rate_hz = kRateHz, .seed = seed, .echo_gain = 0, .near_from_s = 0});
    Rig rig;
    rig.hear(call.far, call.mic);
    EXPECT_GT(std::ranges::count_if(rig.said(), [](auto hop) { return hop.no_echo > 0.5F; }), 400)
        << "seed " << seed;
    EXPECT_EQ(std::ranges::count(rig.said(), true, &Alignment::established), 0) << "seed " << seed;
  }
}

}  // namespace unecho::testing::delay_tracker_test
