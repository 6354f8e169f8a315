// What the network and the suppressor add to the filter, through the live canceller.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/stream/signals.hpp"
#include "stream/stream.hpp"

namespace unecho::testing::suppression_test {

constexpr int kRateHz = 16000;
constexpr std::size_t kBlock = 160;

struct Result {
  Signal out;                  // lined up with mic
  std::vector<double> speech;  // after each block
};

/// Calls `before_block` with the stream and the block's number.
Result run(const Call& call, const Config& config,
           const std::function<void(Stream&, std::size_t)>& before_block = {}) {
  Stream stream(resolve(config));
  Result result{Signal(call.mic.size()), {}};
  for (std::size_t at = 0; at + kBlock <= call.mic.size(); at += kBlock) {
    if (before_block) {
      before_block(stream, at / kBlock);
    }
    EXPECT_TRUE(stream.process(std::span(call.far).subspan(at, kBlock),
                               std::span(call.mic).subspan(at, kBlock),
                               std::span(result.out).subspan(at, kBlock)));
    result.speech.push_back(stream.stats().speech_probability);
  }
  result.out = shifted(result.out, -stream.latency_samples());
  return result;
}

std::span<const float> between(const Signal& signal, double from_s, double to_s) {
  return std::span(signal)
      .first(static_cast<std::size_t>(to_s * kRateHz))
      .subspan(static_cast<std::size_t>(from_s * kRateHz));
}

bool same(std::span<const float> a, std::span<const float> b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

/// The share of the blocks between two times in which speech was likely.
double share_of_speech(const Result& result, double from_s, double to_s) {
  const auto first = result.speech.begin() + std::lround(100 * from_s);
  const auto end = result.speech.begin() + std::lround(100 * to_s);
  return static_cast<double>(std::count_if(first, end, [](double p) { return p > 0.5; })) /
         static_cast<double>(end - first);
}

Call with_near(Call call, Signal near) {
  call.near = std::move(near);
  std::transform(call.echo.begin(), call.echo.end(), call.near.begin(), call.mic.begin(),
                 std::plus{});
  return call;
}

double amplitude_at(std::span<const float> signal, double hz) {
  double re = 0;
  double im = 0;
  for (std::size_t i = 0; i < signal.size(); ++i) {
    const double radians = 2 * std::numbers::pi * hz * static_cast<double>(i) / kRateHz;
    re += signal[i] * std::cos(radians);
    im += signal[i] * std::sin(radians);
  }
  return 2 * std::hypot(re, im) / static_cast<double>(signal.size());
}

TEST(SpeechProbability, FollowsTheTalkerAndNotTheEchoAtAnySuppression) {
  const Call call = make_call({.seconds = 7, .near_from_s = 4});
  const Result result = run(call, {});
  EXPECT_LT(share_of_speech(result, 0, 4), 0.03);
  EXPECT_GT(share_of_speech(result, 4.2, 7), 0.6);
  EXPECT_EQ(run(call, {.suppression = Suppression::kOff}).speech, result.speech);
}

TEST(Suppressor, RemovesTheFirstWordsBeforeTheDelayIsKnown) {
  for (const double delay_ms : {20.0, 150.0, 400.0}) {
    const Call call = make_call({.seconds = 2, .delay_ms = delay_ms});
    EXPECT_GT(erle_db(call, run(call, {}).out, 0, 1), 18) << delay_ms << " ms";
  }
}

TEST(Suppressor, RemovesAFirstReplyThatFollowsTheUsersWords) {
  int leaks = 0;
  for (unsigned seed = 1; seed <= 20; ++seed) {
    const Signal reply = shifted(silenced(speech(3, kRateHz, seed), kRateHz, 0.6, 3), 2 * kRateHz);
    const Signal user = silenced(speech(3, kRateHz, 10 + seed), kRateHz, 1.5, 3);
    const Call call =
        with_near(call_playing(reply, kRateHz, 150), mixed(user, noise(user.size(), 2e-4F, seed)));
    const Signal out = run(call, {}).out;
    leaks += erle_db(call, out, 2, 2.9) < 22 ? 1 : 0;
    EXPECT_GT(voice_db(call, out, 0, 1.5), 30) << "seed " << seed;
  }
  EXPECT_LE(leaks, 0);
}

TEST(Suppressor, KeepsATalkerTwentyDecibelsUnderTheEcho) {
  const Call call = make_call({.seconds = 8, .echo_gain = 10, .near_from_s = 5});
  const Signal out = run(call, {}).out;
  EXPECT_NEAR(ratio_db(between(out, 5, 7.9), between(call.near, 5, 7.9)), 0, 3);
  EXPECT_GT(erle_db(call, out, 3, 4.9), 35);
}

TEST(Suppressor, KeepsTheLevelAndTheHumOfTheBackgroundWhileTheFarEndTalks) {
  const Call echo = make_call({.seconds = 7, .t60_s = 0.5});
  Signal background = noise(echo.mic.size(), 0.005F, 5);
  for (std::size_t i = 0; i < background.size(); ++i) {
    const double turns = 2 * std::numbers::pi * static_cast<double>(i) / kRateHz;
    background[i] += 0.005F * static_cast<float>(std::sin(100 * turns) + std::sin(240 * turns));
  }
  for (const bool low_latency : {false, true}) {
    const Signal out = run(with_near(echo, background), {.low_latency = low_latency}).out;
    for (int half = 6; half < 13; ++half) {
      const double at_s = half / 2.0;
      EXPECT_NEAR(ratio_db(between(out, at_s, at_s + 0.5), between(background, at_s, at_s + 0.5)),
                  0, 2)
          << at_s;
    }
    EXPECT_GT(amplitude_at(between(out, 3, 6.5), 100), 0.002);
    EXPECT_GT(amplitude_at(between(out, 3, 6.5), 240), 0.002);
  }
}

TEST(Suppressor, AddsNoHissBehindAGatedMicrophone) {
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const Signal background = noise(7 * std::size_t{kRateHz}, 1e-3F, seed);
    const Call call = make_call({.seconds = 7, .seed = seed});
    Call gated = with_near(call, background);
    gated.mic = silenced(gated.mic, kRateHz, 3, 3.5);
    // Some of the real background passes. What does not follow it has been added.
    const Signal out = run(gated, {}).out;
    const auto real = between(background, 4, 6.9);
    const float passed = std::inner_product(real.begin(), real.end(), &out[4 * kRateHz], 0.0F) /
                         std::inner_product(real.begin(), real.end(), real.begin(), 0.0F);
    EXPECT_LT(ratio_db(between(mixed(out, background, -passed), 4, 6.9), real), -6) << seed;
  }
}

TEST(NoiseReduction, RemovesTheBackgroundAndKeepsTheVoice) {
  const CallRecipe recipe{.seconds = 7, .near_from_s = 4, .noise_rms = 0.01F};
  const Call call = make_call(recipe);
  CallRecipe without_noise = recipe;
  without_noise.noise_rms = 0;
  const Call clean = make_call(without_noise);
  const Signal plain = run(call, {}).out;
  const Signal out = run(call, {.noise_reduction = true}).out;
  EXPECT_GT(ratio_db(between(plain, 2, 3.9), between(out, 2, 3.9)), 15);
  EXPECT_GT(voice_db(clean, out, 4, 6.9), voice_db(clean, plain, 4, 6.9));
}

TEST(NoiseReduction, RemovesThumpsFromUnderAVoice) {
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const Call clean = make_call({.seconds = 6, .seed = seed, .near_from_s = 2});
    Signal thumps = noise(clean.mic.size(), 1, seed);
    float low = 0;  // two poles at 100 Hz
    float lower = 0;
    for (std::size_t i = 0; i < thumps.size(); ++i) {
      const float size = std::exp(-static_cast<float>(i % (kRateHz * 7 / 10)) / (0.1F * kRateHz));
      low += 0.04F * (2 * size * thumps[i] - low);
      thumps[i] = lower += 0.04F * (low - lower);
    }
    const Call call = with_near(clean, mixed(clean.near, thumps));
    const Signal out = run(call, {.noise_reduction = true}).out;
    EXPECT_GT(voice_db(clean, out, 2, 5.9), voice_db(clean, call.near, 2, 5.9) + 7) << seed;
  }
}

TEST(Suppressor, FadesEachChangeInAndEndsAsIfItHadStartedSo) {
  const Call call = make_call({.seconds = 3, .noise_rms = 0.01F});
  const Config from{.suppression = Suppression::kOff};
  const Config to{.suppression = Suppression::kStrong, .noise_reduction = true};
  const Signal before = run(call, from).out;
  const Signal after = run(call, to).out;
  const Signal out = run(call, from, [](Stream& stream, std::size_t block) {
                       if (block == 200) {
                         EXPECT_TRUE(stream.set_suppression(Suppression::kStrong));
                         EXPECT_TRUE(stream.set_noise_reduction(true));
                       }
                     }).out;
  EXPECT_TRUE(same(between(out, 0, 1.96), between(before, 0, 1.96)));
  EXPECT_TRUE(same(between(out, 2.1, 2.9), between(after, 2.1, 2.9)));
  // From one 8 ms to the next, the level moves by a part of the whole change only.
  double last_gain = 1;
  for (int hop = 245; hop < 262; ++hop) {
    const double at_s = hop * 0.008;
    const double gain = std::pow(
        10, ratio_db(between(out, at_s, at_s + 0.008), between(before, at_s, at_s + 0.008)) / 20);
    EXPECT_NEAR(gain, last_gain, 0.3) << at_s;
    last_gain = gain;
  }
  EXPECT_LT(last_gain, 0.3);
}

}  // namespace unecho::testing::suppression_test
