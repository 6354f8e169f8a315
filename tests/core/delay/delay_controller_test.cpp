// The delay controller on its own, with no filter behind it.
#include "delay/delay_controller.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/stream/signals.hpp"

namespace unecho::testing::delay_controller_test {

constexpr int kRateHz = 8000;
constexpr std::size_t kHop = 64;
constexpr double kSamplesPerMs = kRateHz / 1000.0;

/// Hands a controller both signals in step, and keeps what it said after each hop.
class Rig {
 public:
  explicit Rig(const Config& config = {.sample_rate_hz = kRateHz})
      : settings_(resolve(config)),
        buffer_(make_render_buffer(settings_)),
        controller_(settings_, buffer_) {}

  void hear(const Signal& far, const Signal& mic) {
    for (std::size_t at = 0; at + kHop <= mic.size(); at += kHop) {
      const auto played = std::span(far).subspan(at, kHop);
      buffer_.queue().write(played);
      controller_.open(kHop, Feed::kPaired);
      // An ideal filter: it explains the microphone only from the right offset.
      const bool sound = std::ranges::max(played) > 0.005F;
      const auto delay = controller_.delay_samples();
      const float echo = sound && delay && !right_.empty() ? 1 : 0;
      const bool right = std::ranges::any_of(
          right_, [&delay](double offset) { return std::abs(delay.value_or(0) - offset) < 4; });
      controller_.align(
          std::span(mic).subspan(at, kHop),
          {.mic = 1, .echo = echo, .mic_by_echo = right ? echo : 0, .far_audible = sound});
      buffer_.close();
      said_.push_back(controller_.alignment());
    }
  }

  /// From now on, a filter predicts an echo, which appears if the delay is one of these.
  void expect_delays(std::vector<double> samples) { right_ = std::move(samples); }

  [[nodiscard]] DelayController& controller() { return controller_; }
  [[nodiscard]] const std::vector<Alignment>& said() const { return said_; }
  [[nodiscard]] double delay_ms() const {
    return controller_.delay_samples().value_or(-1000) / kSamplesPerMs;
  }

 private:
  Settings settings_;
  RenderBuffer buffer_;
  DelayController controller_;
  std::vector<double> right_;
  std::vector<Alignment> said_;
};

TEST(DelayController, PutsTheFirstTapBeforeAnArrivalThatPrecedesTheStrongest) {
  const Signal far = speech(4, kRateHz, 1);
  Signal response(1501);
  response[1250] = 0.6F;
  response[1500] = 1;
  Rig rig;
  rig.expect_delays({1250, 1500});
  rig.hear(far, convolve(far, response));
  EXPECT_NEAR(rig.delay_ms() * kSamplesPerMs, 1500, 1);
  EXPECT_LT(rig.said().back().offset, 1250);
  EXPECT_GT(rig.said().back().offset, 1250 - 3 * kHop);
}

TEST(DelayController, KeepsItsTapsIfAnEarlierPeakPassesAtOnce) {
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

TEST(DelayController, LocksOnWithin150MillisecondsOfTheFirstEcho) {
  for (const double delay_ms : {0.0, 333.3, 1000.0}) {
    const Signal far = speech(delay_ms / 1000 + 0.15, kRateHz, 1);
    Rig rig;
    rig.hear(far, call_playing(far, kRateHz, delay_ms).mic);
    EXPECT_NEAR(rig.delay_ms(), delay_ms, 0.1);
    EXPECT_TRUE(rig.said().front().uncertain);
    EXPECT_FALSE(rig.said().back().uncertain);
  }
}

TEST(DelayController, HoldsTheFilterAndThenMovesItsTapsWithAnEchoThatJumps) {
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
  EXPECT_GT(std::ranges::count(rig.said(), true, &Alignment::hold), 0);
  EXPECT_FALSE(rig.said().back().hold);
}

TEST(DelayController, KeepsTheDelayThroughAPauseButDoubtsIt) {
  const Signal far = speech(1.6, kRateHz, 1);
  Rig rig;
  rig.hear(far, call_playing(far, kRateHz, 100).mic);
  rig.hear(Signal(5 * kRateHz), speech(5, kRateHz, 2));
  EXPECT_NEAR(rig.delay_ms(), 100, 0.1);
  EXPECT_TRUE(rig.said().back().uncertain);
  EXPECT_LT(rig.said().back().unanswered_s, 0.3);
}

TEST(DelayController, StaysAtAKnownDelayWhereverTheEchoIs) {
  const Signal far = speech(2, kRateHz, 1);
  Rig rig({.sample_rate_hz = kRateHz, .delay_ms = 300});
  rig.hear(far, call_playing(far, kRateHz, 100).mic);
  EXPECT_EQ(rig.delay_ms(), 300);
  EXPECT_TRUE(rig.said().back().uncertain);
}

TEST(DelayController, FollowsAReplyThatComesEarlyWithinItsFirstTwoFrames) {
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

TEST(DelayController, FindsAFaintEchoThatDriftsAsAMislabelledRateDoes) {
  const Signal far = noise(4 * kRateHz, 0.05F, 1);
  for (const double drift_ppm : {2273.0, -2273.0}) {
    Rig rig;
    rig.hear(far, mixed(noise(far.size(), 0.05F, 2), delayed(far, 800, drift_ppm), 0.2F));
    EXPECT_NEAR(rig.delay_ms(), 100 - 4e-3 * drift_ppm, 1);
    EXPECT_NEAR(rig.controller().drift().drift_ppm(), drift_ppm, 300);
  }
}

TEST(Doubt, BelievesAPeakOnlyWhileItsScoreRises) {
  for (const float change : {-0.1F, 0.0F, 0.1F}) {
    Doubt doubt(kRateHz);
    for (int report = 0; report < 20; ++report) {
      doubt.take(
          Peak{.offset = 100, .score = 16 + change * static_cast<float>(report), .evidence = 3});
    }
    EXPECT_EQ(doubt.found(), change > 0) << change;
  }
}

TEST(Doubt, TakesAPeakToWhichNothingAddsForChance) {
  Doubt doubt(kRateHz);
  const Peak peak{.offset = 100, .score = 9, .evidence = 3};
  doubt.take(peak);
  EXPECT_EQ(doubt.fresh_score(), 9);
  doubt.take(peak);
  EXPECT_EQ(doubt.fresh_score(), 4);
  doubt.take(Peak{.offset = 100, .score = 10, .evidence = 4});
  EXPECT_EQ(doubt.fresh_score(), 10);
}

TEST(Doubt, TakesNoEarlyPeakInAHushedMicrophoneForAJump) {
  for (const bool hushed : {false, true}) {
    Doubt doubt(kRateHz);
    doubt.take(Feedback{.mic = 1, .hushed = hushed, .far_audible = true}, 0.008);
    doubt.take(Peak{.offset = 400, .score = 12, .evidence = 3});
    EXPECT_EQ(doubt.jumped(1000, Peak{.offset = 1000}, 0), !hushed);
  }
}

TEST(DelayController, FollowsASlipOfAFamiliarSizeSoonerThanANewOne) {
  constexpr std::ptrdiff_t kPart = 100 * kHop;
  const Signal far = noise(3 * kPart, 0.05F, 1);
  const Signal talker = noise(far.size(), 0.15F, 2);
  const auto hops_to_follow = [&](double first_slip) {
    Rig rig;
    std::ptrdiff_t at = 0;
    for (const double delay : {800 - first_slip, 800.0, 880.0}) {
      const Signal mic = mixed(delayed(far, delay), talker, delay > 800 ? 1 : 0);
      rig.expect_delays({delay});
      rig.hear(Signal(far.begin() + at, far.begin() + at + kPart),
               Signal(mic.begin() + at, mic.begin() + at + kPart));
      at += kPart;
    }
    EXPECT_NEAR(rig.delay_ms() * kSamplesPerMs, 880, 1);
    const auto slip = rig.said().end() - kPart / kHop;
    return std::find_if(slip, rig.said().end(), [](auto hop) { return hop.events.jumped; }) - slip;
  };
  EXPECT_LT(hops_to_follow(80), hops_to_follow(120));
}

TEST(DelayController, FindsNothingBetweenUnrelatedTalkers) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    const Call call = make_call(
        {.seconds = 6, .sample_rate_hz = kRateHz, .seed = seed, .echo_gain = 0, .near_from_s = 0});
    Rig rig;
    rig.hear(call.far, call.mic);
    EXPECT_FALSE(rig.controller().delay_samples().has_value()) << "seed " << seed;
    EXPECT_GT(rig.said().back().unanswered_s, 2);
    EXPECT_TRUE(rig.said().back().uncertain);
  }
}

}  // namespace unecho::testing::delay_controller_test
