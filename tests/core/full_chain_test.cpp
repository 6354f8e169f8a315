// The default canceller, on devices and in rooms that stay as they are.
#include "core/full_chain_calls.hpp"

#include "support/simd_targets.hpp"

namespace unecho::testing::full_chain {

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
  std::vector<double> undisturbed_db;
  std::vector<double> after_knock_db;
  for (unsigned seed = 1; seed <= 9; ++seed) {
    // An echo that rattles leaves a residual, which only a firm suppressor removes.
    Call call = make_call({.seconds = 9, .seed = seed, .room_seed = seed, .noise_rms = 1e-5F});
    const Signal rattle = noise(call.mic.size(), 0.3F, 3);
    for (std::size_t i = 0; i < rattle.size(); ++i) {
      call.mic[i] += rattle[i] * call.echo[i];
    }
    undisturbed_db.push_back(erle_db(call, cancel(call).out, 7, 9));
    const Signal knock = noise(kRateHz / 10, 0.2F, 4);
    const auto span = between(call.mic, 6, 6.5);
    std::transform(knock.begin(), knock.end(), span.begin(), span.begin(), std::plus{});
    after_knock_db.push_back(erle_db(call, cancel(call).out, 7, 9));
  }
  EXPECT_GT(cancellers::median(undisturbed_db), 40);
  EXPECT_GT(cancellers::median(after_knock_db), 40);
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
  // With a known delay, no second filter takes the late tail for another loudspeaker.
  const Config brief{.suppression = Suppression::kOff, .delay_ms = 40, .tail_ms = 192};
  std::vector<double> gains_db;
  for (unsigned seed = 1; seed <= 5; ++seed) {
    const Call call = make_call({.seconds = 8, .seed = seed, .t60_s = 0.9, .room_seed = seed});
    gains_db.push_back(erle_db(call, cancel(call, kLinear).out, 6, 8) -
                       erle_db(call, cancel(call, brief).out, 6, 8));
  }
  EXPECT_GT(median(gains_db), 4) << ::testing::PrintToString(gains_db);
}

TEST(FullChain, WorksWithShortFramesAndAtOtherRates) {
  for (const Config& config :
       {Config{.frame_ms = 20}, Config{.sample_rate_hz = 8000}, Config{.sample_rate_hz = 44100}}) {
    std::vector<double> reductions_db, voices_db;
    for (unsigned seed = 1; seed <= 5; ++seed) {
      const Call call = make_call(
          {.seconds = 5, .sample_rate_hz = config.sample_rate_hz, .seed = seed, .near_from_s = 4});
      const Signal out = cancel(call, config).out;
      reductions_db.push_back(erle_db(call, out, 2, 3.9));
      voices_db.push_back(voice_db(call, out, 4, 5));
    }
    EXPECT_GT(std::ranges::min(reductions_db), 30) << config.sample_rate_hz << " Hz";
    EXPECT_GT(median(voices_db), 18) << config.sample_rate_hz << " Hz";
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
  for (const Method method : {Method::kBilinear, Method::kSsm}) {
    std::vector<double> reductions_db;
    for (unsigned seed = 1; seed <= 12; ++seed) {
      Call call = make_call({.seconds = 4, .seed = seed, .room_seed = seed});
      for (const float sample : std::exchange(call.far, {})) {
        call.far.insert(call.far.end(), {sample, -sample});
      }
      const Result result = cancel(call, {.far_channels = 2, .method = method});
      reductions_db.push_back(erle_db(call, result.out, 2, 4));
    }
    EXPECT_GT(cancellers::median(reductions_db), 30) << static_cast<int>(method);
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

TEST(FullChain, ANoisyOrDeadMicrophoneDoesNotSlowAnother) {
  for (const float noise_rms : {0.0F, 0.2F}) {
    double loss_db = 0;
    for (unsigned seed = 1; seed <= 4; ++seed) {
      const Call call = make_call({.seconds = 4, .seed = seed, .room_seed = seed});
      const Signal broken = noise(call.mic.size(), noise_rms, seed);
      Signal both;
      for (std::size_t i = 0; i < call.mic.size(); ++i) {
        both.insert(both.end(), {noise_rms > 0 ? broken[i] + call.mic[i] : 0, call.mic[i]});
      }
      Canceller canceller({.mic_channels = 2, .suppression = Suppression::kOff});
      canceller.process(call.far, both, both);
      Signal out;
      for (std::size_t i = 2 * canceller.latency_samples() + 1; i < both.size(); i += 2) {
        out.push_back(both[i]);
      }
      loss_db += erle_db(call, cancel(call, kLinear).out, 2, 3.9) - erle_db(call, out, 2, 3.9);
    }
    EXPECT_LT(loss_db / 4, 2) << noise_rms;
  }
}

}  // namespace unecho::testing::full_chain
