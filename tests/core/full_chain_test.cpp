// The default canceller, in the situations in which cancellers fail their users.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>
#include <vector>

#include "support/call.hpp"
#include "support/simd_targets.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::full_chain_test {

constexpr int kRateHz = 16000;
constexpr Config kLinear{.suppression = Suppression::kOff};

struct Result {
  Signal out;  // lined up with mic
  Stats stats;
};

Result cancel(const Call& call, const Config& config = {}) {
  Canceller canceller(config);
  const auto latency = static_cast<std::size_t>(canceller.latency_samples());
  Signal far = call.far;
  Signal out = call.mic;
  far.resize(far.size() + latency * static_cast<std::size_t>(config.far_channels));
  out.resize(out.size() + latency);
  EXPECT_EQ(canceller.process(far, out, out), Status::kOk);
  out.erase(out.begin(), out.begin() + static_cast<std::ptrdiff_t>(latency));
  return {out, canceller.stats()};
}

std::span<float> between(Signal& signal, double from_s, double to_s) {
  return std::span(signal)
      .first(static_cast<std::size_t>(to_s * kRateHz))
      .subspan(static_cast<std::size_t>(from_s * kRateHz));
}

void scale(std::span<float> signal, float gain) {
  std::transform(signal.begin(), signal.end(), signal.begin(),
                 [gain](float x) { return gain * x; });
}

void add(Signal& to, const Signal& signal) {
  std::transform(to.begin(), to.end(), signal.begin(), to.begin(), std::plus{});
}

Signal tone(double hz, float amplitude, std::size_t samples) {
  Signal signal(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    const double turns = hz * static_cast<double>(i) / kRateHz;
    signal[i] = amplitude * static_cast<float>(std::cos(2 * std::numbers::pi * turns));
  }
  return signal;
}

/// A call in which the far end is `far`, on an undistorted device.
Call call_with_far(Signal far, Signal near) {
  Signal echo = delayed(convolve(far, room(0.3, kRateHz, 1)), 640);
  Signal mic = echo;
  add(mic, near);
  return {kRateHz, std::move(far), std::move(mic), std::move(echo), std::move(near)};
}

TEST(FullChain, HasAtMost32MillisecondsOfLatency) {
  EXPECT_LE(Canceller().latency_samples(), 32 * kRateHz / 1000);
}

TEST(FullChain, RemovesTheEchoAndKeepsTheVoice) {
  const Call call = make_call({.seconds = 8, .near_from_s = 5});
  const Result result = cancel(call);
  EXPECT_GT(erle_db(call, result.out, 3, 5), 40);
  EXPECT_GT(voice_db(call, result.out, 5, 8), 20);
  EXPECT_NEAR(result.stats.delay_ms.value_or(-1), 40, 1);
  EXPECT_NEAR(result.stats.drift_ppm, 0, 5);
  EXPECT_GT(result.stats.echo_reduction_db, 20);
  EXPECT_TRUE(result.stats.echo_present);
}

TEST(FullChain, IsUsefulFromTheFirstWords) {
  const Call alone = make_call({.seconds = 2});
  EXPECT_GT(erle_db(alone, cancel(alone).out, 0, 2), 18);
  EXPECT_GT(erle_db(alone, cancel(alone, kLinear).out, 1, 2), 15);
  const Call both = make_call({.seconds = 3, .near_from_s = 0});
  EXPECT_GT(voice_db(both, cancel(both).out, 0, 3), 7);
}

TEST(FullChain, LearnsClippingAndLopsidedLoudspeakers) {
  for (const Distortion distortion : {Distortion::kHard, Distortion::kLopsided}) {
    const Call call = make_call({.seconds = 6, .distortion = distortion, .t60_s = 0.15});
    EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 4, 6), 28);
  }
}

TEST(FullChain, DoesNotDependOnTheLevelOfEitherSignal) {
  const Call call = make_call({.seconds = 3, .near_from_s = 2});
  const Signal usual = cancel(call).out;
  for (const auto& [far_gain, mic_gain] : {std::pair{1 / 256.0F, 1.0F}, {64.0F, 1 / 256.0F}}) {
    SCOPED_TRACE(far_gain);
    Call scaled = call;
    scale(scaled.far, far_gain);
    scale(scaled.mic, mic_gain);
    Signal out = cancel(scaled).out;
    scale(out, 1 / mic_gain);
    EXPECT_NEAR(erle_db(call, out, 0, 2), erle_db(call, usual, 0, 2), 1);
    EXPECT_NEAR(voice_db(call, out, 2, 3), voice_db(call, usual, 2, 3), 0.5);
  }
}

TEST(FullChain, CancelsAlikeOnEverySimdTarget) {
  const Call call = make_call({.seconds = 2, .distortion = Distortion::kHard});
  const double expected = erle_db(call, cancel(call, kLinear).out, 1, 2);
  for_each_simd_target(
      [&] { EXPECT_NEAR(erle_db(call, cancel(call, kLinear).out, 1, 2), expected, 0.5); });
}

TEST(FullChain, FindsAnyDelayUpToASecondInDoubleTalk) {
  for (const double delay_ms : {0.0, 333.0, 1000.0}) {
    const Call call = make_call({.seconds = 8, .delay_ms = delay_ms, .near_from_s = 0});
    const Result result = cancel(call, kLinear);
    EXPECT_NEAR(result.stats.delay_ms.value_or(-10), delay_ms, 1);
    EXPECT_GT(true_erle_db(call, result.out, 6, 8), 14) << delay_ms << " ms";
  }
}

TEST(FullChain, FindsAnEchoThatIsAllReverberation) {
  Signal response = noise(kRateHz / 8, 0.03F, 1);
  for (std::size_t i = 0; i < response.size(); ++i) {
    response[i] *= std::exp(-static_cast<float>(i) / (0.15F * kRateHz));
  }
  Call call = make_call({.seconds = 6});
  call.mic = call.echo = delayed(convolve(call.far, response), 0.3 * kRateHz);
  const Result result = cancel(call, kLinear);
  EXPECT_NEAR(result.stats.delay_ms.value_or(0), 350, 55);
  EXPECT_GT(erle_db(call, result.out, 4, 6), 10);
  EXPECT_TRUE(result.stats.echo_present);
  // Sooner or later, a voice's pitch gives the correlation a peak. Noise gives none.
  call.far = noise(kRateHz, 0.05F, 2);
  call.mic = delayed(convolve(call.far, response), 0.3 * kRateHz);
  EXPECT_NEAR(cancel(call, kLinear).stats.delay_ms.value_or(0), 360, 65);
}

TEST(FullChain, TakesAKnownDelayInsteadOfSearching) {
  const Call call = make_call({.seconds = 4, .delay_ms = 1500});
  const Result result = cancel(call, {.delay_ms = 1500});
  EXPECT_GT(erle_db(call, result.out, 1.5, 4), 18);
  const Config linear{.suppression = Suppression::kOff, .delay_ms = 1500};
  EXPECT_GT(erle_db(call, cancel(call, linear).out, 3, 4), 18);
  EXPECT_NEAR(result.stats.delay_ms.value_or(-1), 1500, 1);
  EXPECT_TRUE(result.stats.echo_present);
}

TEST(FullChain, FollowsJumpsOfTheDelay) {
  const Call before = make_call({.seconds = 7, .delay_ms = 200});
  for (const double delay_ms : {20.0, 195.0, 230.0, 600.0}) {
    const Call call = splice(before, make_call({.seconds = 7, .delay_ms = delay_ms}), 3);
    const Result result = cancel(call, kLinear);
    EXPECT_GT(erle_db(call, result.out, 5, 7), 20) << delay_ms << " ms";
    EXPECT_NEAR(result.stats.delay_ms.value_or(-1), delay_ms, 1);
  }
}

TEST(FullChain, CorrectsClockDrift) {
  for (const double drift_ppm : {-300.0, 300.0}) {
    const Call call = make_call({.seconds = 6, .drift_ppm = drift_ppm});
    const Result result = cancel(call, kLinear);
    EXPECT_GT(erle_db(call, result.out, 4, 6), 24) << drift_ppm << " ppm";
    EXPECT_NEAR(result.stats.drift_ppm, drift_ppm, 10);
  }
}

TEST(FullChain, RecoversWithinTwoSecondsAfterTheDeviceMovesOrTheVolumeChanges) {
  const Call before = make_call({.seconds = 7});
  for (const CallRecipe& after :
       {CallRecipe{.seconds = 7, .room_seed = 2}, CallRecipe{.seconds = 7, .echo_gain = 3},
        CallRecipe{.seconds = 7, .echo_gain = 0.3F}}) {
    const Call call = splice(before, make_call(after), 3);
    EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 5, 7), 20) << after.echo_gain;
    EXPECT_GT(erle_db(call, cancel(call).out, 5, 7), 30) << after.echo_gain;
  }
}

TEST(FullChain, KeepsAVoiceClearWhileALimiterOrDuckingMovesTheEchosLevel) {
  const std::function<double(double)> limiter = [](double s) {
    return 0.7 + 0.3 * std::sin(20 * s);
  };
  const std::function<double(double)> ducking = [](double s) { return s < 4.5 ? 1 : 0.15; };
  for (const auto& gain_at : {limiter, ducking}) {
    CallRecipe recipe{.seconds = 6, .t60_s = 0.15, .echo_gain = 2, .near_from_s = 4};
    std::vector<double> voices_db;
    for (recipe.seed = 1; recipe.seed <= 9; ++recipe.seed) {
      Call call = make_call(recipe);
      for (std::size_t i = 0; i < call.mic.size(); ++i) {
        call.echo[i] *= static_cast<float>(gain_at(static_cast<double>(i) / kRateHz));
        call.mic[i] = call.echo[i] + call.near[i];
      }
      voices_db.push_back(voice_db(call, cancel(call, kLinear).out, 4.5, 6));
    }
    std::ranges::sort(voices_db);
    EXPECT_GT(voices_db[voices_db.size() / 2], 13) << gain_at(0);
  }
}

TEST(FullChain, FollowsAMoveOrADroppedBufferInDoubleTalk) {
  const CallRecipe before{.seconds = 9, .t60_s = 0.15, .near_from_s = 4};
  for (const auto& [room_seed, delay_ms] : {std::pair{2U, 40.0}, {1U, 50.0}}) {
    CallRecipe after = before;
    after.room_seed = room_seed;
    after.delay_ms = delay_ms;
    const Call call = splice(make_call(before), make_call(after), 5);
    EXPECT_GT(true_erle_db(call, cancel(call, kLinear).out, 7, 9), 17) << delay_ms << " ms";
  }
}

TEST(FullChain, RecoversWithinTwoSecondsAfterTheMicrophoneIsUnmuted) {
  for (const float muted_gain : {0.0F, 0.001F}) {
    for (const double from_s : {0.0, 2.0}) {
      Call call = make_call({.seconds = 9});
      scale(between(call.mic, from_s, 5), muted_gain);
      Result result = cancel(call);
      EXPECT_GT(erle_db(call, result.out, 7, 9), 30) << muted_gain << " from " << from_s;
      EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 7, 9), 20)
          << muted_gain << " from " << from_s;
      EXPECT_GT(ratio_db(between(call.mic, 3, 4.9), between(result.out, 3, 4.9)), -1);
    }
  }
}

TEST(FullChain, KeepsTheRoomWhileTheMicrophoneGivesExactZeros) {
  Call call = make_call({.seconds = 7});
  scale(between(call.mic, 3, 6), 0);
  EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 6.05, 6.6), 20);
}

TEST(FullChain, RecoversWithinTwoSecondsAfterHeadphonesAreUnplugged) {
  const Call call = splice(make_call({.seconds = 8, .echo_gain = 0}), make_call({.seconds = 8}), 4);
  EXPECT_GT(erle_db(call, cancel(call).out, 6, 8), 30);
  EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 6, 8), 20);
}

TEST(FullChain, LeavesTheVoiceUntouchedWithHeadphones) {
  const Call call = make_call({.seconds = 7, .echo_gain = 0, .near_from_s = 0});
  const Result result = cancel(call);
  EXPECT_GT(voice_db(call, result.out, 4, 7), 35);
  EXPECT_FALSE(result.stats.echo_found);
  EXPECT_FALSE(result.stats.delay_ms.has_value());
}

TEST(FullChain, LeavesTheVoiceUntouchedWhileTheFarEndIsSilentOrHisses) {
  Call call = make_call({.seconds = 3, .echo_gain = 0, .near_from_s = 0.3});
  scale(call.far, 0);
  EXPECT_GT(voice_db(call, cancel(call).out, 0, 3), 35);
  call.far = noise(call.far.size(), 3e-4F, 7);
  EXPECT_GT(voice_db(call, cancel(call).out, 0, 3), 25);
}

TEST(FullChain, IsNeverLouderThanTheMicrophoneWhenTheFilterGoesWrong) {
  const Call before = make_call({.seconds = 5});
  Call inverted = before;
  scale(inverted.mic, -1);
  for (const Call& after : {inverted, make_call({.seconds = 5, .echo_gain = 0}),
                            make_call({.seconds = 5, .delay_ms = 300})}) {
    const Call call = splice(before, after, 3);
    const Signal out = cancel(call, kLinear).out;
    for (int tenth = 31; tenth < 48; ++tenth) {
      EXPECT_GT(erle_db(call, out, tenth / 10.0, tenth / 10.0 + 0.2), -1) << tenth / 10.0 << " s";
    }
  }
}

TEST(FullChain, RecoversFromOneCorruptSampleOfTheFarEnd) {
  Call call = make_call({.seconds = 7});
  call.far[3 * kRateHz] = 30000;
  EXPECT_GT(erle_db(call, cancel(call).out, 5, 7), 30);
  EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 5, 7), 20);
}

TEST(FullChain, RemovesDcAndRumbleButNotBass) {
  const auto loss_db = [](double hz) {
    Signal near = tone(hz, 0.05F, 2 * kRateHz);
    add(near, noise(near.size(), 1e-5F, 1));
    const Call call = call_with_far(Signal(near.size()), near);
    return erle_db(call, cancel(call).out, 1, 1.9);
  };
  EXPECT_GT(loss_db(0), 60);
  EXPECT_GT(loss_db(20), 15);
  EXPECT_NEAR(loss_db(85), 0, 0.5);
}

TEST(FullChain, CancelsAsWellBehindALargeOffset) {
  const Call call = make_call({.seconds = 4});
  Call offset = call;
  add(offset.mic, Signal(call.mic.size(), 0.3F));
  for (const bool low_latency : {false, true}) {
    const Config config{.suppression = Suppression::kOff, .low_latency = low_latency};
    EXPECT_GT(erle_db(call, cancel(offset, config).out, 3, 3.9),
              erle_db(call, cancel(call, config).out, 3, 3.9) - 6);
  }
}

TEST(FullChain, KeepsTheBackgroundSteady) {
  const Call call = make_call({.seconds = 6, .noise_rms = 2e-3F});
  Signal out = cancel(call).out;
  Signal background = call.near;
  for (int quarter = 12; quarter < 23; ++quarter) {
    const double at_s = quarter / 4.0;
    EXPECT_NEAR(ratio_db(between(out, at_s, at_s + 0.25), between(background, at_s, at_s + 0.25)),
                0, 4)
        << at_s << " s";
  }
}

TEST(FullChain, SuppressesFirmlyAfterAKnock) {
  // An echo that rattles leaves a residual, which only a firm suppressor removes.
  Call call = make_call({.seconds = 9, .noise_rms = 1e-5F});
  const Signal rattle = noise(call.mic.size(), 0.3F, 3);
  for (std::size_t i = 0; i < rattle.size(); ++i) {
    call.mic[i] += rattle[i] * call.echo[i];
  }
  const auto erle_after = [&call](const Signal& sound) {
    Call with_sound = call;
    const auto span = between(with_sound.mic, 6, 6.5);
    std::transform(sound.begin(), sound.end(), span.begin(), span.begin(), std::plus{});
    return erle_db(with_sound, cancel(with_sound).out, 7, 9);
  };
  const double undisturbed_db = erle_after({});
  EXPECT_GT(undisturbed_db, 40);
  EXPECT_GT(erle_after(noise(kRateHz / 10, 0.2F, 4)), 40);
}

TEST(FullChain, LearnsWithinThreeSecondsThatTheLoudspeakerHasBegunToClip) {
  const auto call_with = [](Distortion distortion) {
    return make_call({.seconds = 11, .distortion = distortion, .t60_s = 0.15});
  };
  const Call call = splice(call_with(Distortion::kNone), call_with(Distortion::kHard), 6);
  EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 9, 11), 26);
}

TEST(FullChain, EachLevelOfSuppressionLeavesLessEcho) {
  const Call call = make_call({.seconds = 3, .t60_s = 0.6, .noise_rms = 1e-5F});
  const auto erle = [&call](Suppression level) {
    return erle_db(call, cancel(call, {.suppression = level}).out, 0, 3);
  };
  EXPECT_GT(erle(Suppression::kNormal), erle(Suppression::kOff) + 6);
  EXPECT_GT(erle(Suppression::kStrong), erle(Suppression::kNormal));
}

TEST(FullChain, CancelsAChimeAndIsNotMisledByIt) {
  Signal far = speech(8, kRateHz, 2);
  Signal bell = tone(660, 0.1F, 2 * kRateHz);
  add(bell, tone(990, 0.1F, bell.size()));
  std::copy(bell.begin(), bell.end(), between(far, 3, 5).begin());
  const Call call = call_with_far(far, noise(far.size(), 2e-4F, 1));
  const Result result = cancel(call);
  EXPECT_GT(erle_db(call, result.out, 3, 5), 30);
  EXPECT_GT(erle_db(call, result.out, 5, 8), 30);
  EXPECT_NEAR(result.stats.delay_ms.value_or(-1), 40, 1);
}

TEST(FullChain, ALongerTailCancelsMoreInALiveRoom) {
  const Call call = make_call({.seconds = 8, .t60_s = 0.9});
  const double usual = erle_db(call, cancel(call, kLinear).out, 6, 8);
  const Config brief{.suppression = Suppression::kOff, .tail_ms = 192};
  EXPECT_GT(usual, erle_db(call, cancel(call, brief).out, 6, 8) + 4);
}

TEST(FullChain, WorksWithShortFramesAndAtOtherRates) {
  for (const Config& config :
       {Config{.frame_ms = 20}, Config{.sample_rate_hz = 8000}, Config{.sample_rate_hz = 44100}}) {
    const Call call =
        make_call({.seconds = 5, .sample_rate_hz = config.sample_rate_hz, .near_from_s = 4});
    const Signal out = cancel(call, config).out;
    EXPECT_GT(erle_db(call, out, 2, 3.9), 30) << config.sample_rate_hz << " Hz";
    EXPECT_GT(voice_db(call, out, 4, 5), 16) << config.sample_rate_hz << " Hz";
  }
}

TEST(FullChain, GivesEachFarChannelItsOwnRoom) {
  const Call left = make_call({.seconds = 5});
  const Call right = make_call({.seconds = 5, .seed = 2, .room_seed = 2, .delay_ms = 43});
  Call call = left;
  add(call.mic, right.mic);
  call.far.clear();
  for (std::size_t i = 0; i < left.far.size(); ++i) {
    call.far.insert(call.far.end(), {left.far[i], right.far[i]});
  }
  const Config stereo{.far_channels = 2, .suppression = Suppression::kOff};
  EXPECT_GT(erle_db(call, cancel(call, stereo).out, 3, 5), 20);
}

TEST(FullChain, HearsFarChannelsOfOppositeSign) {
  Call call = make_call({.seconds = 4});
  for (const float sample : std::exchange(call.far, {})) {
    call.far.insert(call.far.end(), {sample, -sample});
  }
  for (const Method method : {Method::kBilinear, Method::kSsm}) {
    const Result result = cancel(call, {.far_channels = 2, .method = method});
    EXPECT_GT(erle_db(call, result.out, 2, 4), 30) << static_cast<int>(method);
  }
}

TEST(FullChain, RunsThePapersMethodsBehindTheSameAlignment) {
  const Call call = make_call({.seconds = 5, .delay_ms = 300, .near_from_s = 4});
  for (const Method method : {Method::kAuxIva, Method::kIlrma, Method::kNgiva, Method::kSsm}) {
    const Result result = cancel(call, {.method = method});
    EXPECT_NEAR(result.stats.delay_ms.value_or(-1), 300, 1);
    EXPECT_GT(erle_db(call, result.out, 2.5, 3.9), 15) << static_cast<int>(method);
    EXPECT_GT(voice_db(call, result.out, 4, 5), 4) << static_cast<int>(method);
  }
}

}  // namespace unecho::testing::full_chain_test
