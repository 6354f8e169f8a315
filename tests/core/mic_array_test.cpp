// `beamform`, against the first microphone alone.
#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <tuple>
#include <vector>

#include "core/allocation_counter.hpp"
#include "core/cancellers.hpp"
#include "core/stream/signals.hpp"

namespace unecho::testing::mic_array_test {

constexpr int kRateHz = 8000;
constexpr int kSeconds = 6;
constexpr std::size_t kMics = 3;

/// The loudspeaker distorts, an appliance runs, and the talker starts after two seconds.
struct Scene {
  explicit Scene(unsigned seed, float appliance_gain = 0.5F)
      : far(speech(kSeconds, kRateHz, seed)) {
    const Signal voice = shifted(speech(kSeconds, kRateHz, seed + 10), 2 * kRateHz);
    const Signal appliance = noise(far.size(), kCallLevel, seed);
    const Signal played = distort(far, Distortion::kSoft);
    for (unsigned mic = 0; mic < kMics; ++mic) {
      const Signal echo = shifted(convolve(played, room(0.2, kRateHz, 8 * seed + mic)), 320);
      const Signal near =
          mixed(shifted(voice, mic), shifted(appliance, 4 - 2 * mic), appliance_gain);
      mics.push_back(mixed(mixed(near, echo), noise(far.size(), 2e-4F, 100 * seed + mic)));
    }
    truth = voice;
  }

  [[nodiscard]] Signal cancel(Config config, Mode mode = Mode::kCausal) const {
    config.sample_rate_hz = kRateHz;
    config.mic_channels = config.beamform ? kMics : 1;
    const auto reader_of = [](Signal track, std::size_t channels) {
      return [track = std::move(track), channels](std::int64_t first, std::span<float> to) {
        auto rest = std::span(track).subspan(std::min(first * channels, track.size()));
        return (std::ranges::copy(take_front(rest, to.size()), to.begin()).out - to.begin()) /
               channels;
      };
    };
    Signal out;
    cancel_recording(
        config, reader_of(far, 1),
        reader_of(config.beamform ? interleaved({mics[0], mics[1], mics[2]}) : mics[0],
                  config.mic_channels),
        [&](auto samples) { out.insert(out.end(), samples.begin(), samples.end()); }, mode);
    EXPECT_EQ(out.size(), far.size());
    return out;
  }

  [[nodiscard]] double voice_db(const Signal& out) const {
    return testing::voice_db({kRateHz, {}, {}, {}, truth}, out, 3, kSeconds);
  }

  Signal far;
  std::vector<Signal> mics;
  Signal truth;
};

/// Of the voice over all that is wrong, in the median of several calls.
double gain_db(Config config, const std::function<void(Scene&)>& fault = {},
               Mode mode = Mode::kCausal) {
  std::vector<double> gains;
  for (unsigned seed = 1; seed <= 3; ++seed) {
    Scene scene(seed);
    config.beamform = false;
    const double alone = scene.voice_db(scene.cancel(config, mode));
    if (fault) {
      fault(scene);
    }
    config.beamform = true;
    gains.push_back(scene.voice_db(scene.cancel(config, mode)) - alone);
  }
  return cancellers::median(gains);
}

TEST(Beamform, GivesAClearerVoiceThanOneMicrophoneInEveryMode) {
  EXPECT_GT(gain_db({}), 3);
  EXPECT_GT(gain_db({.low_latency = true}), 3);
  EXPECT_GT(gain_db({.noise_reduction = true}), 1);
  EXPECT_GT(gain_db({}, {}, Mode::kOffline), 3);
}

TEST(Beamform, StillGainsWithADeadNoisyOrInvertedMicrophone) {
  const auto hiss = [](const Scene& scene, float rms) { return noise(scene.far.size(), rms, 7); };
  EXPECT_GT(gain_db({}, [&](Scene& s) { s.mics[1] = hiss(s, 2e-4F); }), 2);
  EXPECT_GT(gain_db({}, [&](Scene& s) { s.mics[1] = mixed(s.mics[1], hiss(s, 0.2F)); }), 2);
  EXPECT_GT(gain_db({}, [&](Scene& s) { s.mics[1] = mixed(s.mics[1], s.mics[1], -4); }), 2);
  for (const float rms : {0.0F, 2e-4F}) {
    const auto first_is_dead = [&](Scene& s) {
      s.mics[0] = hiss(s, rms);
      s.truth = shifted(s.truth, 1);  // as the second hears it
    };
    EXPECT_GT(gain_db({}, first_is_dead), 2) << rms;
  }
}

TEST(Beamform, TreatsAMicrophoneThatCutsInAndOutAsADeadOne) {
  for (const auto& [from, period, own_noise] :
       {std::tuple{0, kRateHz / 5, 0.0F}, {0, kRateHz, 0.0F}, {kRateHz, kRateHz, 2e-4F}}) {
    std::vector<double> losses_db;
    for (unsigned seed = 1; seed <= 7; ++seed) {
      Scene scene(seed, 3);
      const Signal dead = noise(scene.far.size(), own_noise, 7);
      for (int i = from; i < std::ssize(dead); ++i) {
        scene.mics[1][i] = i % period < period / 4 ? dead[i] : scene.mics[1][i];
      }
      const double cutting_db = scene.voice_db(scene.cancel({.beamform = true}));
      std::ranges::fill(scene.mics[1], 0.0F);
      losses_db.push_back(scene.voice_db(scene.cancel({.beamform = true})) - cutting_db);
    }
    EXPECT_NEAR(cancellers::median(losses_db), 0, 0.5) << period << ", " << own_noise;
  }
}

TEST(Beamform, GivesForCopiesOfOneMicrophoneWhatThatOneGives) {
  Scene scene(1, 0);
  scene.mics.assign(kMics, Signal(scene.mics[0]));
  const Signal alone = scene.cancel({});
  EXPECT_GT(ratio_db(alone, mixed(alone, scene.cancel({.beamform = true}), -1)), 25);
}

TEST(Beamform, AddsNoLatencyAndAllocatesNothing) {
  const Scene scene(1);
  const Signal mic = interleaved({scene.mics[0], scene.mics[1]});
  Signal out(scene.far.size());
  Canceller canceller({.mic_channels = 2, .beamform = true, .gain_control = true});
  EXPECT_EQ(canceller.latency_samples(), Canceller().latency_samples());
  EXPECT_EQ(canceller.process(scene.far, mic, std::span(out).first(7)), Status::kLengthMismatch);
  const std::size_t made = allocations();
  const Status status = canceller.process(scene.far, mic, out);
  const Stats stats = canceller.stats();
  canceller.reset();
  EXPECT_EQ(allocations(), made);
  EXPECT_EQ(status, Status::kOk);
  EXPECT_TRUE(stats.echo_found);
}

}  // namespace unecho::testing::mic_array_test
