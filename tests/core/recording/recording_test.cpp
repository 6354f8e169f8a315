#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "core/stream/signals.hpp"
#include "recording/echo_map.hpp"
#include "recording/track_feeder.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::recording_test {

constexpr int kRateHz = 8000;
constexpr Config kLinear{.sample_rate_hz = kRateHz, .suppression = Suppression::kOff};

Reader reader_of(const Signal& signal, std::size_t channels = 1) {
  return [&signal, channels](std::int64_t first_frame, std::span<float> samples) {
    const auto rest = std::span(signal).subspan(std::min(first_frame * channels, signal.size()));
    const std::size_t count = std::min(rest.size(), samples.size());
    std::copy_n(rest.begin(), count, samples.begin());
    return count / channels;
  };
}

/// Fails the test unless it is read as a pipe can be.
Reader pipe_of(const Signal& signal, std::size_t channels) {
  return [read = reader_of(signal, channels), next = std::int64_t{0}](
             std::int64_t first_frame, std::span<float> samples) mutable {
    EXPECT_EQ(first_frame, next);
    const std::size_t frames = read(first_frame, samples);
    next += static_cast<std::int64_t>(frames);
    return frames;
  };
}

struct Result {
  Signal out;
  Stats stats;
};

Result cancel(const Signal& far, const Signal& mic, Mode mode, const Config& config = kLinear) {
  const auto open = mode == Mode::kCausal ? pipe_of : reader_of;
  Result result;
  const Writer write = [&](std::span<const float> samples) {
    result.out.insert(result.out.end(), samples.begin(), samples.end());
  };
  result.stats = cancel_recording(config, open(far, config.far_channels),
                                  open(mic, config.mic_channels), write, mode);
  return result;
}

TEST(Track, GivesSilenceBeforeItsStartAndAfterItsEnd) {
  const Signal signal{1, 2, 3, 4, 5, 6};
  const Reader reader = reader_of(signal, 2);
  Track track{.reader = reader, .channels = 2, .next = -3};
  Signal all;
  for (int piece = 0; piece < 4; ++piece) {
    Signal samples(4, 9);
    track.read(samples);
    all.insert(all.end(), samples.begin(), samples.end());
  }
  EXPECT_EQ(all, Signal({0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 0, 0, 0, 0}));
  EXPECT_EQ(track.end, 3);
}

TEST(Recording, GivesWhatTheCancellerGivesWithoutItsLatency) {
  const Call call = make_call({.seconds = 2, .sample_rate_hz = kRateHz});
  Canceller canceller(kLinear);
  Signal live(call.mic.size());
  ASSERT_EQ(canceller.process(call.far, call.mic, live), Status::kOk);
  const Signal out = cancel(call.far, call.mic, Mode::kCausal).out;
  EXPECT_TRUE(std::equal(live.begin() + canceller.latency_samples(), live.end(), out.begin()));
}

TEST(Recording, HasTheLengthOfMicWhateverThatOfFar) {
  const Config config{.sample_rate_hz = kRateHz, .mic_channels = 2};
  for (const Mode mode : {Mode::kCausal, Mode::kOffline}) {
    for (const std::size_t frames : {0, 1, 63, 256, 257}) {
      for (const std::size_t far_frames : {0, 5000}) {
        EXPECT_EQ(
            cancel(noise(far_frames, 0.1F, 1), noise(2 * frames, 0.1F, 2), mode, config).out.size(),
            2 * frames);
      }
    }
  }
}

TEST(Recording, AddsNoLagToFarOfAnotherRate) {
  const Call call = call_playing(resampled(speech(4, 6000, 1), 6000, kRateHz), kRateHz, 50);
  Config config = kLinear;
  config.far_sample_rate_hz = 22050;
  const Result result =
      cancel(resampled(call.far, kRateHz, 22050), call.mic, Mode::kCausal, config);
  EXPECT_GT(erle_db(call, result.out, 2.5, 4), 25);
  EXPECT_NEAR(result.stats.delay_ms.value_or(0), 50, 1);
}

TEST(Recording, CountsANonFiniteSampleOnceHoweverOftenItIsRead) {
  Call call = make_call({.seconds = 1, .sample_rate_hz = kRateHz});
  call.far[3000] = call.mic[10] = call.mic[7999] = std::numeric_limits<float>::quiet_NaN();
  for (const Mode mode : {Mode::kCausal, Mode::kOffline}) {
    EXPECT_EQ(cancel(call.far, call.mic, mode).stats.non_finite_samples, 3U);
  }
}

TEST(Recording, LetsExceptionsPassAndRefusesAReaderThatOverstates) {
  const Signal signal(1000);
  const Writer failing = [](std::span<const float>) { throw std::range_error("disk full"); };
  EXPECT_THROW(cancel_recording({}, reader_of(signal), reader_of(signal), failing),
               std::range_error);
  const Reader overstating = [](std::int64_t, std::span<float> samples) {
    return samples.size() + 1;
  };
  EXPECT_THROW(cancel_recording({}, overstating, reader_of(signal), failing),
               std::invalid_argument);
}

TEST(Recording, KeepsCancellingWhenDriftCarriesTheLagOutOfRange) {
  for (const auto& [delay_ms, drift_ppm] : {std::pair(30.0, 300.0), std::pair(1010.0, -300.0)}) {
    const Call call = call_playing(speech(120, kRateHz, 1), kRateHz, delay_ms, drift_ppm);
    const Result result = cancel(call.far, call.mic, Mode::kCausal);
    for (int second = 10; second < 118; ++second) {
      ASSERT_GT(erle_db(call, result.out, second, second + 1), 25) << drift_ppm << " at " << second;
    }
    EXPECT_NEAR(result.stats.delay_ms.value_or(0), delay_ms - 0.12 * drift_ppm, 3);
  }
}

TEST(EchoMap, FindsNothingInUnrelatedSpeech) {
  const Signal far = speech(30, kRateHz, 1);
  const Signal mic = speech(30, kRateHz, 2);
  EXPECT_FALSE(map_echo(resolve(kLinear), reader_of(far), reader_of(mic)).found);
}

TEST(Offline, FindsAnOffsetOfUpToTenSecondsInDoubleTalk) {
  const Call call = make_call({.seconds = 16, .sample_rate_hz = kRateHz, .near_from_s = 0});
  for (const int offset_s : {-10, 10}) {
    // Whichever recorder was started later misses the beginning.
    const std::ptrdiff_t missed = std::abs(offset_s) * kRateHz;
    const Signal far(call.far.begin() + (offset_s > 0 ? missed : 0), call.far.end());
    const Signal mic(call.mic.begin() + (offset_s < 0 ? missed : 0), call.mic.end());
    Result result = cancel(far, mic, Mode::kOffline);
    result.out.insert(result.out.begin(), offset_s < 0 ? missed : 0, 0.0F);
    EXPECT_GT(true_erle_db(call, result.out, 11, 16), 12) << offset_s;
    EXPECT_NEAR(result.stats.delay_ms.value_or(0), 1000 * offset_s + 40, 3);
  }
}

TEST(Offline, CancelsFromTheFirstSampleAlsoTheEchoOfWhatWasPlayedBeforeIt) {
  const Call call = call_playing(noise(6 * kRateHz, 0.05F, 1), kRateHz, 100);
  const Signal mic(call.mic.begin() + 2 * kRateHz, call.mic.end());
  const Signal out = cancel(call.far, mic, Mode::kOffline).out;
  // Without that far, the first 100 ms would stay as they are, and this would be 4 dB.
  EXPECT_GT(ratio_db(std::span(mic).first(kRateHz / 4), std::span(out).first(kRateHz / 4)), 20);
}

TEST(Offline, StartsFromTheRoomAsItWasBeforeTheDeviceMoved) {
  const CallRecipe before{.seconds = 12, .sample_rate_hz = kRateHz};
  CallRecipe after = before;
  after.room_seed = 2;
  const Call call = splice(make_call(before), make_call(after), 7);
  EXPECT_GT(erle_db(call, cancel(call.far, call.mic, Mode::kOffline).out, 0, 1), 22);
}

TEST(Offline, LosesNoEchoAtGapsInEitherTrack) {
  const Call call = call_playing(speech(46, kRateHz, 1), kRateHz, 100);
  struct Gap {
    bool in_mic;
    int at_s;
    double seconds;
  };
  // The latest first, so that the times are those of the call.
  const std::array gaps{Gap{true, 40, 0.02}, Gap{false, 36, 0.1}, Gap{true, 27, 6},
                        Gap{false, 19, 4},   Gap{true, 14, 2},    Gap{false, 10, 0.02},
                        Gap{true, 6, 0.5}};
  Signal far = call.far;
  Signal mic = call.mic;
  for (const Gap& gap : gaps) {
    Signal& track = gap.in_mic ? mic : far;
    const auto first = track.begin() + gap.at_s * kRateHz;
    track.erase(first, first + std::lround(gap.seconds * kRateHz));
  }
  Signal out = cancel(far, mic, Mode::kOffline).out;
  for (std::size_t index = gaps.size(); index-- > 0;) {
    const Gap& gap = gaps[index];
    out.insert(out.begin() + gap.at_s * kRateHz,
               gap.in_mic ? std::lround(gap.seconds * kRateHz) : 0, 0.0F);
  }
  for (const Gap& gap : gaps) {
    // What far's track lacks cannot be cancelled: it sounds for the delay and the reverberation.
    const double after_s = gap.at_s + gap.seconds + (gap.in_mic ? 0.1 : 0.25);
    EXPECT_GT(erle_db(call, out, after_s, after_s + 0.6), 22) << gap.at_s;
    EXPECT_GT(erle_db(call, out, gap.at_s - 1, gap.at_s - 0.05), 22) << gap.at_s;
  }
}

TEST(Offline, FollowsAGapAlsoWithFarAtAnotherRate) {
  const Signal far = resampled(speech(12, 6000, 1), 6000, kRateHz);
  const Call call = splice(call_playing(far, kRateHz, 123), call_playing(far, kRateHz, -377), 6);
  for (const int far_rate_hz : {11025, 44100}) {
    Config config = kLinear;
    config.far_sample_rate_hz = far_rate_hz;
    const Result result =
        cancel(resampled(far, kRateHz, far_rate_hz), call.mic, Mode::kOffline, config);
    EXPECT_GT(erle_db(call, result.out, 0, 5.9), 25) << far_rate_hz;
    EXPECT_GT(erle_db(call, result.out, 6.2, 11), 25) << far_rate_hz;
    EXPECT_NEAR(result.stats.delay_ms.value_or(0), -377, 0.5);
  }
}

TEST(Offline, KeepsAVoiceThatTheOtherSideReturnsInFar) {
  int false_echoes = 0;
  for (unsigned seed = 1; seed <= 8; ++seed) {
    // The user speaks first and last, and every second one wears headphones.
    const Signal voice = silenced(speech(14, kRateHz, 20 + seed), kRateHz, 6, 10);
    const Signal returned = shifted(convolve(voice, room(0.3, kRateHz, seed)), 300 * seed);
    const Signal reply =
        silenced(silenced(speech(14, kRateHz, seed), kRateHz, 0, 6), kRateHz, 10, 14);
    const Signal far = mixed(reply, returned, 0.02F * static_cast<float>(seed));
    Call call = call_playing(far, kRateHz, 50);
    call.near = mixed(call.near, voice);
    call.mic = mixed(call.near, call.echo, static_cast<float>(seed % 2));
    const Result result = cancel(far, call.mic, Mode::kOffline, {.sample_rate_hz = kRateHz});
    EXPECT_GT(voice_db(call, result.out, 0, 6), 12) << seed;
    EXPECT_GT(voice_db(call, result.out, 10.5, 14), 12) << seed;
    EXPECT_TRUE(result.stats.echo_found || seed % 2 == 0) << seed;
    false_echoes += result.stats.echo_found && seed % 2 == 0 ? 1 : 0;
    EXPECT_EQ(result.stats.echo_early_s, 0) << seed;
  }
  EXPECT_LE(false_echoes, 1);  // A synthetic voice can match itself by chance.
}

TEST(Offline, CancelsTwoLoudspeakers) {
  const Signal far = speech(10, kRateHz, 1);
  Call call = call_playing(far, kRateHz, 40);
  call.mic = mixed(call.mic, shifted(convolve(far, room(0.15, kRateHz, 2)), 2400), 0.7F);
  EXPECT_GT(erle_db(call, cancel(far, call.mic, Mode::kOffline).out, 1, 10), 20);
}

TEST(Offline, CancelsAFainterLoudspeakerThatComesMuchSoonerFromTheStart) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    const Signal far = shifted(speech(10, kRateHz, seed), kRateHz);
    Call call = call_playing(far, kRateHz, 400);
    call.mic = mixed(call.mic, call_playing(far, kRateHz, 40).echo, 0.3F);
    EXPECT_GT(erle_db(call, cancel(far, call.mic, Mode::kOffline).out, 1, 3), 25) << seed;
  }
}

TEST(Offline, CancelsALaterLoudspeakerWhenTheTracksAreSecondsApart) {
  const Signal far = speech(13, kRateHz, 1);
  Call call = call_playing(far, kRateHz, 3000);
  call.mic = mixed(call.mic, call_playing(far, kRateHz, 3400).echo, 0.3F);
  EXPECT_GT(erle_db(call, cancel(far, call.mic, Mode::kOffline).out, 4, 13), 20);
}

TEST(Offline, TakesNoTurnOfTwoLoudspeakersForAJump) {
  const Signal far = speech(12, kRateHz, 1);
  const Call turns = splice(call_playing(far, kRateHz, 40), call_playing(far, kRateHz, 300), 3);
  const Call call = splice(splice(turns, call_playing(far, kRateHz, 40), 6), turns, 9);
  EXPECT_TRUE(map_echo(resolve(kLinear), reader_of(far), reader_of(call.mic)).jumps.empty());
}

TEST(Offline, TakesTheDevicesDelayForAPhraseThatIsPlayedTwice) {
  // The second time falls between two steps of the coarse search. Mic is muted before the first.
  const Signal again = mixed(silenced(speech(12, kRateHz, 1), kRateHz, 3, 12),
                             shifted(silenced(speech(12, kRateHz, 1), kRateHz, 3, 12), 32064));
  const Signal far =
      mixed(silenced(speech(12, kRateHz, 2), kRateHz, 3, 12), shifted(again, 4 * kRateHz));
  for (const double delay_ms : {80.0, 84.0, 88.0, 92.0}) {
    const Signal mic = silenced(call_playing(far, kRateHz, delay_ms).mic, kRateHz, 0, 4);
    const EchoMap map = map_echo(resolve(kLinear), reader_of(far), reader_of(mic));
    EXPECT_NEAR(1000 * map.delay_s, delay_ms, 2);
  }
}

TEST(Offline, IsConvergedWhenTheEchoBeginsAfterALongSilenceWithDrift) {
  Signal far = speech(8, kRateHz, 1);
  far.insert(far.begin(), 40 * kRateHz, 0.0F);
  const Call call = call_playing(far, kRateHz, -3000, 100);
  const Result result = cancel(call.far, call.mic, Mode::kOffline);
  ASSERT_EQ(result.out.size(), call.mic.size());
  EXPECT_GT(erle_db(call, result.out, 37, 38), 18);
}

}  // namespace unecho::testing::recording_test
