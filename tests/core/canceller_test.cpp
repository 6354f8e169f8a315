#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "core/allocation_counter.hpp"
#include "core/cancellers.hpp"
#include "core/stream/signals.hpp"
#include "dsp/samples.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::canceller_test {

using cancellers::kInfinity;
using cancellers::kMethods;
using cancellers::kNan;
using cancellers::process;

/// The output, lined up with mic.
Signal cancel(const Config& config, const Signal& far, const Signal& mic, Stats* stats = nullptr) {
  Canceller canceller(config);
  const Signal out = process(canceller, config, far, mic, [] { return 160; });
  if (stats != nullptr) {
    *stats = canceller.stats();
  }
  return shifted(out, -canceller.latency_samples() * config.mic_channels);
}

TEST(Samples, AreRoundedAndSaturatedTo16Bits) {
  const Signal samples{0.4F / 32768, 0.6F / 32768, -0.6F / 32768, 1, -1, 7, -7};
  std::vector<std::int16_t> integers(samples.size());
  export_samples(samples, integers);
  EXPECT_EQ(integers, (std::vector<std::int16_t>{0, 1, -1, 32767, -32768, 32767, -32768}));
}

TEST(Canceller, ReportsTheLatencyThatItHas) {
  for (const Config& config : {Config{.method = Method::kAuxIva, .paper = true},
                               Config{.sample_rate_hz = 44100,
                               .far_sample_rate_hz = 8000,
                               .method = Method::kSsm,
                               .paper = true},
                               Config{.far_sample_rate_hz = 24000}, Config{}}) {
    Signal mic(config.sample_rate_hz / 4);
    mic[1000] = 0.5F;
    const Signal out = cancel(config, Signal(24000), mic);
    EXPECT_EQ(std::max_element(out.begin(), out.end()) - out.begin(), 1000);
    EXPECT_NEAR(out[1000], 0.5, 0.02);
  }
  EXPECT_EQ(Canceller().latency_samples(), 511);
}

TEST(Canceller, RefusesBuffersThatDoNotFitAndChangesNothing) {
  const Config config{.mic_channels = 2, .far_channels = 2};
  const Signal far = noise(4000, 0.1F, 1);
  const Signal mic = noise(4000, 0.1F, 2);
  Signal out(4000);
  const auto first = [](auto& signal, std::size_t count) { return std::span(signal).first(count); };
  Canceller canceller(config);
  EXPECT_EQ(canceller.process(first(far, 3), first(mic, 4), first(out, 4)), Status::kPartialFrame);
  EXPECT_EQ(canceller.process(first(far, 4), first(mic, 3), first(out, 3)), Status::kPartialFrame);
  EXPECT_EQ(canceller.process(first(far, 2), first(mic, 4), first(out, 4)),
            Status::kLengthMismatch);
  EXPECT_EQ(canceller.process(first(far, 4), first(mic, 4), first(out, 2)),
            Status::kLengthMismatch);
  EXPECT_EQ(canceller.play(first(far, 1)), Status::kPartialFrame);
  EXPECT_EQ(canceller.capture(first(mic, 1), first(out, 1)), Status::kPartialFrame);
  EXPECT_EQ(canceller.capture(first(mic, 2), first(out, 4)), Status::kLengthMismatch);
  ASSERT_EQ(canceller.process(far, mic, out), Status::kOk);

  Canceller untouched(config);
  EXPECT_EQ(out, process(untouched, config, far, mic, [] { return 2000; }));
}

TEST(Canceller, CanBeCalledAfterItWasMovedFrom) {
  Canceller first;
  Canceller second = std::move(first);
  Signal block(160);
  // NOLINTBEGIN(bugprone-use-after-move)
  EXPECT_NE(first.process(block, block, block), Status::kOk);
  EXPECT_NE(first.play(block), Status::kOk);
  EXPECT_NE(first.capture(block, block), Status::kOk);
  EXPECT_EQ(first.latency_samples(), 0);
  EXPECT_FALSE(first.stats().echo_found);
  first.reset();
  // NOLINTEND(bugprone-use-after-move)
  first = std::move(second);
  EXPECT_EQ(first.process(block, block, block), Status::kOk);
}

TEST(Canceller, Gives16BitOutputThatIsTheRoundedFloatOutput) {
  const Call call = make_call({.seconds = 1});
  std::vector<std::int16_t> far(call.far.size());
  std::vector<std::int16_t> mic(call.mic.size());
  export_samples(call.far, far);
  export_samples(call.mic, mic);
  Signal far_floats(far.size());
  Signal floats(mic.size());
  import_samples(far, far_floats);
  import_samples(mic, floats);

  ASSERT_EQ(Canceller().process(far, mic, mic), Status::kOk);
  ASSERT_EQ(Canceller().process(far_floats, floats, floats), Status::kOk);
  std::vector<std::int16_t> expected(mic.size());
  export_samples(floats, expected);
  EXPECT_EQ(mic, expected);
}

TEST(Canceller, TakesNonFiniteAndAbsurdSamplesAsSilenceAndCountsThem) {
  Call call = make_call({.seconds = 1});
  call.far[100] = call.far[5000] = call.far[6000] = call.mic[7000] = 0;
  const Signal expected = cancel({}, call.far, call.mic);
  call.far[100] = static_cast<float>(kNan);
  call.far[5000] = -kInfinity;
  call.far[6000] = 1e30F;
  call.mic[7000] = kInfinity;
  Stats stats;
  EXPECT_EQ(cancel({}, call.far, call.mic, &stats), expected);
  EXPECT_EQ(stats.non_finite_samples, 4U);
}

TEST(Canceller, CancelsAnEchoWithoutLagWhenFarHasAnotherRate) {
  const Call call = call_playing(resampled(speech(4, 8000, 1), 8000, 16000), 16000, 0);
  for (const int far_rate_hz : {11025, 24000, 44100}) {
    Stats stats;
    const Signal out = cancel({.far_sample_rate_hz = far_rate_hz, .suppression = Suppression::kOff},
                              resampled(call.far, 16000, far_rate_hz), call.mic, &stats);
    EXPECT_GT(erle_db(call, out, 2.5, 3.9), 25) << far_rate_hz;
    EXPECT_EQ(stats.underruns + stats.overruns, 0U);
  }
}

TEST(Canceller, CountsTheSlipsOfACallerWhoAlwaysRoundsOneWay) {
  const Config config{.far_sample_rate_hz = 44100};  // 8 frames of mic go with 22.05 of far
  for (const std::size_t far_frames : {20, 24}) {
    Canceller canceller(config);
    Signal mic(8);
    for (int block = 0; block < 10000; ++block) {
      ASSERT_EQ(canceller.process(Signal(far_frames), mic, mic), Status::kOk);
    }
    EXPECT_EQ(canceller.stats().underruns > 0, far_frames == 20);
    EXPECT_EQ(canceller.stats().overruns > 0, far_frames == 24);
  }
}

TEST(Canceller, CancelsEachMicrophoneAsWellAsIfItWereAlone) {
  const Config alone{.suppression = Suppression::kOff};
  Config together = alone;
  together.mic_channels = 3;
  std::vector<double> voices_db, losses_db;
  for (unsigned seed = 1; seed <= 5; ++seed) {
    const Call first = make_call({.seconds = 4, .seed = seed, .delay_ms = 100});
    const Call second = make_call({.seconds = 4, .seed = seed, .room_seed = 2, .delay_ms = 103});
    const Call deaf = make_call({.seconds = 4, .seed = seed, .echo_gain = 0, .near_from_s = 0});
    Stats stats;
    const Signal out =
        cancel(together, first.far, interleaved({deaf.mic, first.mic, second.mic}), &stats);
    voices_db.push_back(voice_db(deaf, channel_of(out, 0, 3), 2, 3.9));
    const auto loss_db = [&](const Call& call, std::size_t channel) {
      return erle_db(call, cancel(alone, call.far, call.mic), 2, 3.9) -
             erle_db(call, channel_of(out, channel, 3), 2, 3.9);
    };
    losses_db.push_back(std::max(loss_db(first, 1), loss_db(second, 2)));
    EXPECT_NEAR(stats.delay_ms.value_or(0), 100, 5);
  }
  // The others hear the echo, so the deaf one's filter runs too, and learns a little of the voice.
  EXPECT_GT(cancellers::median(voices_db), 25) << ::testing::PrintToString(voices_db);
  EXPECT_LT(cancellers::median(losses_db), 2) << ::testing::PrintToString(losses_db);
}

TEST(Canceller, NamesTheMicrophoneThatIsNotCancelledAndTellsOfOneThatClips) {
  const Signal far = speech(10, 8000, 1);
  Signal clipped = call_playing(far, 8000, 40).mic;
  for (float& sample : std::span(clipped).last(16000)) {
    sample = std::clamp(sample, -0.05F, 0.05F);
  }
  Signal mic =
      interleaved({call_playing(far, 8000, 40).mic, clipped, call_playing(far, 8000, 900).mic});
  Canceller canceller(
      {.sample_rate_hz = 8000, .mic_channels = 3, .suppression = Suppression::kOff});
  ASSERT_EQ(canceller.process(far, mic, mic), Status::kOk);
  const Stats stats = canceller.stats();
  const Signal late = call_playing(far, 8000, 900).mic;
  EXPECT_EQ(stats.worst_mic, 3);
  EXPECT_NEAR(stats.overall_reduction_db, ratio_db(late, channel_of(mic, 2, 3)), 6);
  EXPECT_NEAR(stats.mic_clipped_s, 1.5, 0.7);
}

TEST(Canceller, DelaysFarByAGivenDelayForThePapersMethods) {
  const Call call = make_call({.seconds = 1, .delay_ms = 320});  // whole hops, which round alike
  Config config{.method = Method::kAuxIva, .paper = true};
  const Signal expected = cancel(config, shifted(call.far, 5120), call.mic);
  config.delay_ms = 320;
  EXPECT_EQ(cancel(config, call.far, call.mic), expected);
}

TEST(Canceller, AllocatesNothingOnceItIsMade) {
  const Call call = make_call({.seconds = 1.5, .drift_ppm = 100});
  const Signal far = resampled(call.far, 16000, 24000);
  Signal out(160);
  std::vector<std::int16_t> integers(240);
  const auto integer_mic = std::span(integers).first(160);
  for (const Method method : kMethods) {
    for (const bool paper : {false, method != Method::kBilinear}) {
      const std::size_t before_making = allocations();
      Canceller canceller({.far_sample_rate_hz = 24000, .method = method, .paper = paper});
      const std::size_t made = allocations();
      for (std::size_t block = 0; block < 150; ++block) {
        const auto played = std::span(far).subspan(240 * block, 240);
        const auto mic = std::span(call.mic).subspan(160 * block, 160);
        if (block < 20) {
          canceller.process(played, mic, out);
        } else {
          canceller.play(played);
          canceller.capture(mic, out);
        }
        std::ignore = canceller.stats();
      }
      canceller.reset();
      canceller.process(integers, integer_mic, integer_mic);
      canceller.play(integers);
      canceller.capture(integer_mic, integer_mic);
      const std::size_t used = allocations();
      ASSERT_GT(made, before_making) << "allocations are not being counted";
      EXPECT_EQ(used, made) << "method " << static_cast<int>(method);
    }
  }
}

}  // namespace unecho::testing::canceller_test
