// The filter and its alignment when the delay, the clocks or the microphone misbehave. The
// suppressor is off, because it would hide a lost echo.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/stream/signals.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::timing_test {

constexpr int kRateHz = 8000;
constexpr std::size_t kBlock = kRateHz / 100;

struct Result {
  Signal out;                ///< Lined up with mic.
  std::vector<Stats> stats;  ///< After each block.

  [[nodiscard]] const Stats& at(double seconds) const {
    return stats.at(std::lround(seconds * 100));
  }

  [[nodiscard]] int jumps() const {
    int count = 0;
    for (std::size_t i = 1; i < stats.size(); ++i) {
      const double delay_ms = stats[i].delay_ms.value_or(0);
      count += std::abs(delay_ms - stats[i - 1].delay_ms.value_or(delay_ms)) > 1 ? 1 : 0;
    }
    return count;
  }
};

Result cancel(const Call& call) {
  Canceller canceller({.sample_rate_hz = kRateHz, .suppression = Suppression::kOff});
  Result result{call.mic, {}};
  for (std::size_t at = 0; at + kBlock <= call.mic.size(); at += kBlock) {
    const auto block = std::span(result.out).subspan(at, kBlock);
    canceller.process(std::span(call.far).subspan(at, kBlock), block, block);
    result.stats.push_back(canceller.stats());
  }
  result.out = shifted(result.out, -canceller.latency_samples());
  return result;
}

void add_talker(Call& call, double from_s) {
  const double seconds = static_cast<double>(call.mic.size()) / kRateHz;
  const Signal voice = silenced(speech(seconds, kRateHz, 2), kRateHz, 0, from_s);
  call.mic = mixed(call.mic, voice);
  call.near = mixed(call.near, voice);
}

TEST(Timing, FollowsADelayThatChangesBetweenRepliesWithinAQuarterOfASecond) {
  Signal far = speech(16, kRateHz, 1);
  for (int pause_s = 3; pause_s < 15; pause_s += 2) {
    far = silenced(far, kRateHz, pause_s, pause_s + 1);
  }
  const std::vector<double> delays_ms{240, 40, 240, 200, 201.3, 90};
  Call call = call_playing(far, kRateHz, 40);
  for (int reply = 0; reply < 6; ++reply) {
    call = splice(call, call_playing(far, kRateHz, delays_ms[reply]), 3.9 + 2 * reply);
  }
  const Result result = cancel(call);
  for (int reply = 0; reply < 6; ++reply) {
    const double start_s = 4 + 2 * reply + delays_ms[reply] / 1000;
    EXPECT_GT(erle_db(call, result.out, start_s + 0.25, start_s + 1), 22) << reply;
    EXPECT_NEAR(result.at(start_s + 1).delay_ms.value_or(0), delays_ms[reply], 0.5);
  }
}

TEST(Timing, FollowsSlipsOf20MillisecondsAlsoInDoubleTalk) {
  const Signal far = speech(10, kRateHz, 1);
  const Call usual = call_playing(far, kRateHz, 100);
  for (const double slip_ms : {-20.0, 20.0}) {
    for (const double talker_from_s : {10.0, 4.0}) {
      Call call = splice(splice(usual, call_playing(far, kRateHz, 100 + slip_ms), 5), usual, 7.5);
      add_talker(call, talker_from_s);
      const Result result = cancel(call);
      SCOPED_TRACE(::testing::Message() << slip_ms << " ms, talker from " << talker_from_s);
      EXPECT_GT(true_erle_db(call, result.out, 5.5, 7.4), 20);
      EXPECT_GT(true_erle_db(call, result.out, 8, 9.9), 20);
      EXPECT_EQ(result.jumps(), 2);
    }
  }
}

TEST(Timing, ReturnsToItsEchoPathWhenALostEchoIsFoundAgain) {
  const Signal far = speech(9, kRateHz, 1);
  const Call lost = splice(call_playing(far, kRateHz, 100), call_playing(far, kRateHz, 3000), 5);
  const Call call = splice(lost, call_playing(far, kRateHz, 200), 7);
  EXPECT_GT(erle_db(call, cancel(call).out, 7.6, 8.2), 32);
}

TEST(Timing, KeepsTheLoudspeakersCurveWhileItIsUnplugged) {
  for (const unsigned talker : {8U, 9U}) {
    const Call usual = call_playing(speech(7, kRateHz, talker), kRateHz, 100);
    Call unplugged = usual;
    unplugged.mic = usual.near;
    const Call call = splice(splice(usual, unplugged, 4), usual, 5);
    EXPECT_GT(erle_db(call, cancel(call).out, 5.5, 6.5), 28) << talker;
  }
}

TEST(Timing, LearnsNothingFromAMomentOfMisplacedEcho) {
  const Signal far = speech(7, kRateHz, 1);
  const Call usual = call_playing(far, kRateHz, 100);
  const Call call = splice(splice(usual, call_playing(far, kRateHz, 3000), 5), usual, 5.2);
  EXPECT_GT(erle_db(call, cancel(call).out, 5.3, 5.8), 35);
}

TEST(Timing, KeepsTheEchoPathWhileTheReferenceDropsBuffers) {
  Call call = call_playing(speech(10, kRateHz, 1), kRateHz, 40);
  for (int second = 9; second >= 3; --second) {
    const auto dropped = call.far.begin() + second * kRateHz;
    std::shift_left(dropped, call.far.end(), kBlock);
  }
  const Result result = cancel(call);
  for (int second = 3; second < 9; ++second) {
    EXPECT_GT(erle_db(call, result.out, second + 0.4, second + 0.9), 20) << second;
  }
  EXPECT_NEAR(result.at(9.8).delay_ms.value_or(0), 110, 1);
}

TEST(Timing, IsConvergedAfterALongRestWithTwoClocksOrWithHiss) {
  // Each ppm that the drift's estimate lacks puts the echo half a sample off after this rest.
  Signal far = speech(27, kRateHz, 1);
  far.insert(far.begin() + 25 * kRateHz, 60 * kRateHz, 0.0F);
  for (const auto& [drift_ppm, hiss] : {std::pair(100.0, 0.0F), std::pair(0.0, 1e-5F)}) {
    const Call call = call_playing(mixed(far, noise(far.size(), hiss, 3)), kRateHz, 200, drift_ppm);
    const Result result = cancel(call);
    EXPECT_GT(erle_db(call, result.out, 85.2, 86.2), 22) << drift_ppm;
    EXPECT_EQ(result.jumps(), 0);
    EXPECT_TRUE(result.at(65).echo_present);
    EXPECT_FALSE(result.at(65).far_audible);
    EXPECT_FALSE(result.at(65).cancelling);
  }
}

TEST(Timing, FollowsADriftOf2500Ppm) {
  for (const double drift_ppm : {-2500.0, 2500.0}) {
    const Call call = call_playing(speech(10, kRateHz, 1), kRateHz, 100, drift_ppm);
    const Result result = cancel(call);
    EXPECT_GT(erle_db(call, result.out, 6, 9.9), 22) << drift_ppm;
    EXPECT_NEAR(result.at(9.9).drift_ppm, drift_ppm, 30);
  }
}

TEST(Timing, CancelsTwoLoudspeakersUpToHalfASecondApartWhicheverIsStronger) {
  const Signal far = speech(9, kRateHz, 1);
  const Call first = call_playing(far, kRateHz, 40);
  const Signal other = convolve(far, room(0.15, kRateHz, 2));
  for (const int apart_ms : {30, 120, 500}) {
    for (const float gain : {0.7F, 1.4F}) {
      Call call = first;
      call.mic = mixed(call.mic, shifted(other, (40 + apart_ms) * kRateHz / 1000), gain);
      const Result result = cancel(call);
      EXPECT_GT(erle_db(call, result.out, 6, 8.9), 22) << apart_ms << " ms, gain " << gain;
      if (apart_ms != 120) {  // the first path's tail may be enough for that
        EXPECT_EQ(result.at(8.9).second_echo, apart_ms > 30) << apart_ms << " ms, gain " << gain;
      }
    }
  }
}

TEST(Timing, DoesNotTakeAFaintEchoEffectInTheFarEndForASecondLoudspeaker) {
  const Signal dry = speech(8, kRateHz, 1);
  Call call = call_playing(mixed(dry, shifted(dry, kRateHz / 10), 0.2F), kRateHz, 10);
  add_talker(call, 0);
  EXPECT_TRUE(std::ranges::none_of(cancel(call).stats, &Stats::second_echo));
}

TEST(Timing, DropsTheSecondEchoPathOnceItsLoudspeakerIsOff) {
  const Signal far = speech(20, kRateHz, 1);
  Call call = call_playing(far, kRateHz, 40);
  call.mic = mixed(call.mic, silenced(call_playing(far, kRateHz, 300).echo, kRateHz, 4, 20), 0.7F);
  const Result result = cancel(call);
  EXPECT_TRUE(result.at(3.9).second_echo);
  EXPECT_FALSE(result.at(19.9).second_echo);
  EXPECT_GT(erle_db(call, result.out, 7, 19.9), 22);
}

TEST(Timing, HoldsOneSteadyDelayThroughLongDoubleTalk) {
  for (unsigned seed = 1; seed <= 6; ++seed) {
    const Result result = cancel(
        make_call({.seconds = 12, .sample_rate_hz = kRateHz, .seed = seed, .near_from_s = 2}));
    EXPECT_EQ(result.jumps(), 0) << "seed " << seed;
    EXPECT_TRUE(std::ranges::none_of(result.stats, &Stats::second_echo)) << "seed " << seed;
  }
}

TEST(Timing, ACorruptSampleOfTheMicrophoneDoesNotDamageTheFilter) {
  Call quiet = call_playing(speech(7, kRateHz, 1), kRateHz, 40);
  add_talker(quiet, 4.1);
  for (Signal* signal : {&quiet.mic, &quiet.echo, &quiet.near}) {
    *signal = mixed(Signal(signal->size()), *signal, 0.05F);
  }
  const double intact_db = true_erle_db(quiet, cancel(quiet).out, 4.2, 6.9);
  for (const float sample : {0.9F, -1.0F, 3.0F, 30000.0F}) {
    Call call = quiet;
    call.mic[4 * kRateHz] = sample;
    const Signal out = cancel(call).out;
    EXPECT_GT(true_erle_db(quiet, out, 4.2, 6.9), intact_db - 3) << sample;
    EXPECT_LT(std::abs(out[4 * kRateHz]), 0.1) << sample;
  }
}

TEST(Timing, ABurstAtTheScaleOfIntegersOnEitherInputDoesNoLastingHarm) {
  const Call intact = call_playing(speech(8, kRateHz, 1), kRateHz, 40);
  for (const auto track : {&Call::far, &Call::mic}) {
    for (const int length_ms : {1, 20, 300}) {
      for (const float scale : {30.0F, 32768.0F}) {
        Call call = intact;
        for (float& sample : std::span(call.*track).subspan(4 * kRateHz, 8 * length_ms)) {
          sample *= scale;
        }
        EXPECT_GT(erle_db(intact, cancel(call).out, 5.3, 7.9), 22)
            << (track == &Call::far ? "far, " : "mic, ") << length_ms << " ms, times " << scale;
      }
    }
  }
}

TEST(Timing, AQuietBufferAtTheScaleOfIntegersDoesNoLastingHarm) {
  for (const float rms : {1.0F, 3.0F, 10.0F}) {
    double mean_db = 0;
    for (unsigned seed = 1; seed <= 4; ++seed) {
      Call call = make_call({.seconds = 8, .sample_rate_hz = kRateHz, .seed = seed});
      std::ranges::copy(noise(kRateHz / 50, rms, seed), &call.far[5 * kRateHz]);
      mean_db += erle_db(call, cancel(call).out, 6, 7.9) / 4;
    }
    EXPECT_GT(mean_db, 26) << rms;
  }
}

TEST(Timing, KeepsTheReverberationInPlaceAcrossGapsInPlayback) {
  double mean_db = 0;
  for (unsigned seed = 1; seed <= 8; ++seed) {
    const Signal far = speech(10, kRateHz, seed);
    Signal played;
    for (std::size_t at = 0; at < far.size(); at += kRateHz / 2) {
      played.insert(played.end(), &far[at], &far[at] + kRateHz / 2);
      played.resize(played.size() + 8 + (at / 1000 + seed) % 16);
    }
    played.resize(far.size());
    const Signal mic = shifted(convolve(played, room(0.6, kRateHz, seed)), 320);
    const Call call{kRateHz, far, mic, mic, Signal(far.size())};
    const Signal out = cancel(call).out;
    for (int chunk = 9; chunk < 19; ++chunk) {  // once the tracker has followed each gap
      const double gap_s = 0.502 * chunk + 0.04;
      mean_db += erle_db(call, out, gap_s + 0.08, gap_s + 0.2) / 80;
    }
  }
  EXPECT_GT(mean_db, 19);
}

TEST(Timing, CancelsASecondLoudspeakerOnAClockOfItsOwn) {
  const Signal far = speech(16, kRateHz, 1);
  Call call = call_playing(far, kRateHz, 40);
  call.mic = mixed(call.mic, delayed(convolve(far, room(0.15, kRateHz, 2)), 2400, 150), 0.6F);
  EXPECT_GT(erle_db(call, cancel(call).out, 10, 15.9), 22);
}

TEST(Timing, AClippingMicrophoneDoesNotDamageTheFilter) {
  const Call intact = call_playing(speech(7, kRateHz, 1), kRateHz, 40);
  Call call = intact;
  for (float& sample : std::span(call.mic).subspan(4 * kRateHz, kRateHz)) {
    sample = std::clamp(sample, -0.04F, 0.04F);
  }
  const Result result = cancel(call);
  EXPECT_GT(erle_db(call, result.out, 5.1, 6.1), 35);
  EXPECT_TRUE(std::ranges::any_of(result.stats, &Stats::mic_clipping));
  EXPECT_TRUE(std::ranges::none_of(cancel(intact).stats, &Stats::mic_clipping));
}

TEST(Timing, CancelsAnEchoThatClipsTheMicrophoneThroughout) {
  std::vector<double> reductions_db;
  for (unsigned seed = 1; seed <= 5; ++seed) {
    Call call = call_playing(speech(7, kRateHz, seed), kRateHz, 40);
    for (float& sample : call.mic) {
      sample = std::clamp(sample, -2.2F * kCallLevel, 2.2F * kCallLevel);
    }
    reductions_db.push_back(erle_db(call, cancel(call).out, 4, 6.9));
  }
  std::ranges::sort(reductions_db);
  EXPECT_GT(reductions_db[2], 30);
}

TEST(Timing, StatisticsStopClaimingACancellationThatHasEnded) {
  const Signal far = speech(9, kRateHz, 1);
  // No delay within reach explains the echo after the first four seconds.
  const Call call = splice(call_playing(far, kRateHz, 40), call_playing(far, kRateHz, 3500), 4);
  const Result result = cancel(call);
  EXPECT_TRUE(result.at(3.9).cancelling);
  EXPECT_FALSE(result.at(3.9).delay_uncertain);
  EXPECT_GT(result.at(3.9).echo_reduction_db, 20);
  EXPECT_TRUE(std::ranges::none_of(std::span(result.stats).subspan(500), &Stats::cancelling));
  EXPECT_TRUE(result.at(5).delay_uncertain);
  EXPECT_LT(result.at(7).echo_reduction_db, 3);
}

TEST(Timing, TwoTalkersWhoseWordsEndAreNoEchoOfEachOther) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    Call call = make_call({.seconds = 12, .seed = seed, .near_from_s = 0});
    const Signal hiss = noise(call.mic.size(), 1e-4F, seed);
    for (std::size_t i = 0; i < call.mic.size(); ++i) {  // On headphones, and both in bursts.
      call.far[i] *= i / kRateHz % 2 == 0 ? 1 : 1e-3F;
      call.mic[i] = hiss[i] + (i / kRateHz % 3 == 0 ? call.near[i] : 0);
    }
    const Stats stats = cancel(call).stats.back();
    EXPECT_EQ(stats.echo_early_s + stats.echo_late_s, 0) << seed;
  }
}

TEST(Timing, StatisticsTellOfEchoThatComesTooEarlyOrTooLate) {
  const Signal far = speech(20, kRateHz, 1);
  for (const double delay_ms : {-460.0, 4000.0}) {
    const Call call =
        splice(call_playing(far, kRateHz, 40), call_playing(far, kRateHz, delay_ms), 8);
    const Result result = cancel(call);
    const Stats& stats = result.at(19);
    EXPECT_GT(delay_ms < 0 ? stats.echo_early_s : stats.echo_late_s, 7);
    EXPECT_EQ(delay_ms < 0 ? stats.echo_late_s : stats.echo_early_s, 0);
    EXPECT_GT(stats.echo_left_s, 6);
    EXPECT_NEAR(stats.overall_reduction_db, erle_db(call, result.out, 0, 19), 3);
  }
}

}  // namespace unecho::testing::timing_test
