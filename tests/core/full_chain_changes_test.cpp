// The default canceller, while the device, the room or the delay changes.
#include <random>

#include "core/full_chain_calls.hpp"

namespace unecho::testing::full_chain {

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
    EXPECT_GT(median(voices_db), 13) << gain_at(0);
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

TEST(FullChain, LearnsWithinThreeSecondsThatTheLoudspeakerHasBegunToClip) {
  const auto call_with = [](Distortion distortion) {
    return make_call({.seconds = 11, .distortion = distortion, .t60_s = 0.15});
  };
  const Call call = splice(call_with(Distortion::kNone), call_with(Distortion::kHard), 6);
  EXPECT_GT(erle_db(call, cancel(call, kLinear).out, 9, 11), 26);
}

TEST(FullChain, LearnsTheRoomAlthoughThePlayerLeavesAGapAfterEachChunk) {
  std::vector<double> reductions_db;
  for (unsigned seed = 1; seed <= 9; ++seed) {
    const Signal far = speech(8, kRateHz, seed);
    std::mt19937 random(seed);
    Signal played;
    for (std::size_t at = 0; at < far.size(); at += kRateHz / 4) {
      played.insert(played.end(), &far[at], &far[at] + kRateHz / 4);
      played.resize(played.size() + random() % (3 * kRateHz / 1000));
    }
    played.resize(far.size());
    Call call = call_with_far(played, noise(far.size(), 2e-4F, seed));
    call.far = far;
    const Signal out = cancel(call, kLinear).out;
    std::vector<double> frames_db;
    for (int frame = 200; frame < 400; ++frame) {
      frames_db.push_back(erle_db(call, out, frame / 50.0, (frame + 1) / 50.0));
    }
    reductions_db.push_back(median(frames_db));
  }
  EXPECT_GT(median(reductions_db), 4.5);
}

TEST(FullChain, TakesNoTailForASecondLoudspeakerAfterTheDeviceMoves) {
  // Of a hundred calls, these have a tail that the onsets alone take for one.
  for (const unsigned seed : {10U, 35U, 52U, 77U}) {
    CallRecipe recipe{.seconds = 36,
                      .seed = seed + 1,
                      .t60_s = 0.3 + 0.1 * (seed % 4),
                      .room_seed = 2 * seed + 1,
                      .delay_ms = 120,
                      .drift_ppm = 200.0 * (seed % 3) - 200};
    const Call before = make_call(recipe);
    ++recipe.room_seed;
    Call call = splice(before, make_call(recipe), 16);
    call.far.resize(28 * std::size_t{kRateHz});
    call.mic.resize(call.far.size());
    EXPECT_FALSE(cancel(call, kLinear).stats.second_echo) << seed;
  }
}

}  // namespace unecho::testing::full_chain
