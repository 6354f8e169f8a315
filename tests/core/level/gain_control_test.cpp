#include "level/gain_control.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/cancellers.hpp"
#include "core/stream/signals.hpp"
#include "dsp/peak.hpp"

namespace unecho::testing::gain_control_test {

constexpr int kRateHz = 16000;
const Grid kGrid(kRateHz, 512, 128);

Signal talker(double seconds, float level_db, unsigned seed) {
  const Signal voice = speech(seconds, kRateHz, seed);
  return mixed(Signal(voice.size()), voice, std::pow(10.0F, level_db / 20) / kCallLevel);
}

double level_db(const Signal& signal, int from_s) {
  return 10 * std::log10(mean_square(std::span(signal).subspan(from_s * kRateHz)));
}

Signal levelled(GainControl& control, Signal signal, float speech_probability = 1) {
  for (std::span rest(signal); !rest.empty();) {
    control.process(take_front(rest, kGrid.hop_samples), speech_probability);
  }
  return signal;
}

TEST(GainControl, BringsEachTalkerToOneLevelInThreeSecondsWithoutClipping) {
  GainControl control(kGrid);
  unsigned seed = 0;
  for (const float level : {-50, -10, -50, -30, -38, -20, -10}) {
    const Signal out = levelled(control, talker(6, level, ++seed));
    EXPECT_NEAR(level_db(out, 3), GainControl::kTargetDb, 3) << level;
    EXPECT_LT(peak_of(out), 0.9) << level;
  }
}

TEST(GainControl, DoesNotCountALoudTalkersLastSoundForTheQuietOneWhoFollows) {
  GainControl control(kGrid);
  levelled(control, noise(4 * kRateHz, 0.3F, 1));
  levelled(control, noise(12 * kGrid.hop_samples, 0.02F, 2));
  const Signal out = levelled(control, noise(4 * kRateHz, 0.003F, 3));
  EXPECT_NEAR(level_db(out, 3), GainControl::kTargetDb, 1);
}

TEST(GainControl, DoesNotFollowTheWordsOfASteadyTalker) {
  std::vector<double> swings_db;
  for (unsigned seed = 1; seed <= 7; ++seed) {
    GainControl control(kGrid);
    const Signal in = talker(12, -40, seed);
    const Signal out = levelled(control, in);
    std::vector<double> gains_db;
    for (std::size_t at = 4 * kRateHz; at < in.size(); at += kRateHz) {
      gains_db.push_back(
          ratio_db(std::span(out).subspan(at, kRateHz), std::span(in).subspan(at, kRateHz)));
    }
    swings_db.push_back(std::ranges::max(gains_db) - std::ranges::min(gains_db));
  }
  EXPECT_LT(cancellers::median(swings_db), 3);
}

TEST(GainControl, RisesNeitherWithoutSpeechNorOnBriefFalseAlarms) {
  GainControl control(kGrid);
  const Signal faint = noise(10 * kGrid.hop_samples, 1e-3F, 1);
  for (int piece = 0; piece < 500; ++piece) {
    ASSERT_TRUE(levelled(control, faint, piece % 20 < 2 ? 1 : 0) == faint) << piece;
  }
}

TEST(GainControl, LimitsAKnockWithOneGainForAllChannelsAndReturnsToItsGain) {
  GainControl control(kGrid);
  levelled(control, talker(4, -45, 1));
  const Signal faint(kRateHz, 1e-3F);
  const float gain = levelled(control, faint, 0).back() / faint.back();
  Signal knock(2 * kGrid.hop_samples, 1e-3F);
  knock[100] = 1;
  control.process(knock, 0);
  EXPECT_NEAR(knock[100], 0.89, 0.01);
  EXPECT_NEAR(knock[101], 0.89e-3, 1e-5);
  EXPECT_GT(knock[0], 0.9e-3 * gain) << "the gain falls along a ramp";
  EXPECT_NEAR(levelled(control, faint, 0).back() / faint.back(), gain, 0.01 * gain);
}

Signal cancelled(const Call& call, bool gain_control) {
  const Config config{.gain_control = gain_control};
  Canceller canceller(config);
  return cancellers::process(canceller, config, call.far, call.mic, [] { return 160; });
}

TEST(GainControl, InACallRisesOnTheTalkerAndNotOnEchoOrNoise) {
  std::vector<double> rises_db;
  std::vector<double> levels_db;
  for (unsigned seed = 1; seed <= 5; ++seed) {
    Call call = make_call({.seconds = 4, .seed = seed, .room_seed = seed, .noise_rms = 1e-3F});
    rises_db.push_back(level_db(cancelled(call, true), 3) - level_db(cancelled(call, false), 3));
    call.mic = mixed(talker(7, -45, seed), noise(7 * kRateHz, 1e-4F, seed));
    call.far = Signal(call.mic.size());
    levels_db.push_back(level_db(cancelled(call, true), 4));
  }
  EXPECT_LT(cancellers::median(rises_db), 0.1);
  EXPECT_NEAR(cancellers::median(levels_db), GainControl::kTargetDb, 3);
}

}  // namespace unecho::testing::gain_control_test
