#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/allocation_counter.hpp"
#include "core/stream/signals.hpp"
#include "dsp/samples.hpp"
#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::canceller_test {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr float kInfinity = std::numeric_limits<float>::infinity();
constexpr std::array kRatesHz{8000, 11025, 16000, 22050, 24000, 44100, 48000, 96000};
constexpr std::array kMethods{Method::kBilinear, Method::kAuxIva, Method::kIlrma, Method::kNgiva,
                              Method::kSsm};

/// Processes in blocks of the sizes that `next_frames` gives, with far's rounded down.
template <typename Sizes>
Signal process(Canceller& canceller, const Config& config, const Signal& far, const Signal& mic,
               Sizes next_frames) {
  const auto far_samples = [&](std::size_t frames) {
    return frames * config.far_sample_rate_hz.value_or(config.sample_rate_hz) /
           config.sample_rate_hz * config.far_channels;
  };
  Signal out = mic;
  const std::size_t total = mic.size() / config.mic_channels;
  for (std::size_t at = 0; at < total;) {
    const std::size_t end = std::min<std::size_t>(at + next_frames(), total);
    const auto block =
        std::span(out).first(end * config.mic_channels).subspan(at * config.mic_channels);
    EXPECT_EQ(canceller.process(std::span(far).first(far_samples(end)).subspan(far_samples(at)),
                                block, block),
              Status::kOk);
    at = end;
  }
  return out;
}

/// The output, lined up with mic.
Signal cancel(const Config& config, const Signal& far, const Signal& mic, Stats* stats = nullptr) {
  Canceller canceller(config);
  const Signal out = process(canceller, config, far, mic, [] { return 160; });
  if (stats != nullptr) {
    *stats = canceller.stats();
  }
  return shifted(out, -canceller.latency_samples() * config.mic_channels);
}

TEST(Settings, KeepTheDefaultLatencyWithin32MsAtEveryRate) {
  for (const int rate_hz : kRatesHz) {
    const Settings settings = resolve({.sample_rate_hz = rate_hz});
    EXPECT_EQ(settings.frame_samples, 4 * settings.hop_samples);
    EXPECT_EQ(settings.taps, 24);
    EXPECT_LE(settings.frame_samples, 0.032 * rate_hz);
    EXPECT_GT(settings.frame_samples, 0.031 * rate_hz);
  }
  EXPECT_EQ(resolve({.sample_rate_hz = 44100}).hop_samples, 352);
}

TEST(Settings, AreThePapersWithPaperUnlessOverridden) {
  const Settings paper = resolve({.method = Method::kAuxIva, .paper = true});
  EXPECT_EQ(paper.frame_samples, 1024);
  EXPECT_EQ(paper.hop_samples, 256);
  EXPECT_EQ(paper.taps, 3);
  EXPECT_EQ(paper.order, 3);
  EXPECT_EQ(paper.forgetting, 0.99);
  EXPECT_EQ(paper.removal.suppression, Suppression::kOff);

  const Settings own =
      resolve({.method = Method::kIlrma, .paper = true, .tail_ms = 100, .hop_ms = 32, .bases = 2});
  EXPECT_EQ(own.hop_samples, 512);
  EXPECT_EQ(own.taps, 4);
  EXPECT_EQ(own.bases, 2);
}

TEST(Settings, AdmitTheDefaultsAtTheHighestRateAndChannelCounts) {
  EXPECT_NO_THROW(std::ignore =
                      resolve({.sample_rate_hz = 96000, .mic_channels = 8, .far_channels = 8}));
  EXPECT_NO_THROW(std::ignore =
                      resolve({.sample_rate_hz = 48000, .far_channels = 8, .tail_ms = 500}));
}

TEST(Settings, RefuseABadOptionByName) {
  const auto auxiva = Method::kAuxIva;
  const std::vector<std::pair<std::string, Config>> cases{
      {"sample_rate_hz", {.sample_rate_hz = 7999}},
      {"sample_rate_hz", {.sample_rate_hz = 96001}},
      {"far_sample_rate_hz", {.far_sample_rate_hz = 0}},
      {"mic_channels", {.mic_channels = 9}},
      {"far_channels", {.far_channels = 0}},
      {"method", {.method = static_cast<Method>(5)}},
      {"paper", {.paper = true}},
      {"suppression", {.suppression = static_cast<Suppression>(3)}},
      {"suppression", {.method = auxiva, .paper = true, .suppression = Suppression::kNormal}},
      {"noise_reduction", {.method = auxiva, .paper = true, .noise_reduction = true}},
      {"low_latency", {.method = auxiva, .low_latency = true}},
      {"low_latency", {.frame_ms = 20, .low_latency = true}},
      {"delay_ms", {.delay_ms = -1}},
      {"delay_ms", {.delay_ms = kNan}},
      {"tail_ms", {.tail_ms = 501}},
      {"tail_ms", {.tail_ms = 100, .taps = 4}},
      {"frame_ms", {.frame_ms = 1e300}},
      {"hop_ms", {.hop_ms = 10}},
      {"hop_ms", {.hop_ms = 32}},
      {"hop_ms", {.hop_ms = kNan}},
      {"taps", {.taps = 0}},
      {"taps", {.taps = std::numeric_limits<int>::max()}},
      {"order", {.order = 3}},
      {"order", {.method = auxiva, .order = 100}},
      {"forgetting", {.method = Method::kSsm, .forgetting = 0.99}},
      {"forgetting", {.method = auxiva, .forgetting = 1}},
      {"shape", {.method = Method::kIlrma, .shape = 1}},
      {"shape", {.method = auxiva, .shape = 0}},
      {"bases", {.method = auxiva, .bases = 4}},
      {"bases", {.method = Method::kIlrma, .bases = 0}},
      {"MiB", {.sample_rate_hz = 96000, .far_channels = 8, .method = auxiva, .tail_ms = 500}},
      {"MiB", {.mic_channels = 8, .far_channels = 8, .tail_ms = 500, .hop_ms = 2}},
  };
  for (const auto& [name, config] : cases) {
    try {
      const Canceller canceller(config);
      ADD_FAILURE() << "took a bad " << name;
    } catch (const std::invalid_argument& error) {
      EXPECT_NE(std::string(error.what()).find(name), std::string::npos) << error.what();
    }
  }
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
  const Call first = make_call({.seconds = 4, .delay_ms = 100});
  const Call second = make_call({.seconds = 4, .room_seed = 2, .delay_ms = 103});
  const Call deaf = make_call({.seconds = 4, .echo_gain = 0, .near_from_s = 0});
  const Config alone{.suppression = Suppression::kOff};
  Config together = alone;
  together.mic_channels = 3;
  Stats stats;
  const Signal out =
      cancel(together, first.far, interleaved({deaf.mic, first.mic, second.mic}), &stats);
  EXPECT_GT(voice_db(deaf, channel_of(out, 0, 3), 2, 3.9),
            voice_db(deaf, cancel(alone, deaf.far, deaf.mic), 2, 3.9) - 3);
  for (const auto& [channel, call] : {std::pair(1, &first), std::pair(2, &second)}) {
    EXPECT_GT(erle_db(*call, channel_of(out, channel, 3), 2, 3.9),
              erle_db(*call, cancel(alone, call->far, call->mic), 2, 3.9) - 2)
        << channel;
  }
  EXPECT_NEAR(stats.delay_ms.value_or(0), 100, 5);
}

TEST(Canceller, DelaysFarByAGivenDelayForThePapersMethods) {
  const Call call = make_call({.seconds = 1, .delay_ms = 300});
  Config config{.method = Method::kAuxIva, .paper = true};
  const Signal expected = cancel(config, shifted(call.far, 4800), call.mic);
  config.delay_ms = 300;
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

TEST(Canceller, ConvergesAlikeForAnyBlockSizesAndAfterAReset) {
  // Drift, a jump of the delay, a second loudspeaker and double talk give every stage a state.
  const CallRecipe before{.seconds = 7, .sample_rate_hz = 8000, .drift_ppm = 200, .near_from_s = 6};
  CallRecipe after = before;
  after.delay_ms = 100;
  Call call = splice(make_call(before), make_call(after), 2);
  call.mic = mixed(call.mic, silenced(shifted(call.echo, 2000), 8000, 0, 3), 0.7F);
  for (const Suppression level : {Suppression::kOff, Suppression::kNormal}) {
    const Config config{.sample_rate_hz = 8000, .suppression = level};
    Canceller canceller(config);
    const Signal whole = process(canceller, config, call.far, call.mic, [] { return 1 << 20; });
    ASSERT_GT(erle_db(call, shifted(whole, -canceller.latency_samples()), 5, 5.9), 12);
    ASSERT_TRUE(canceller.stats().second_echo);
    std::mt19937 random(1);
    for (const unsigned largest : {3U, 700U}) {
      canceller.reset();
      EXPECT_FALSE(canceller.stats().echo_found);
      EXPECT_TRUE(whole == process(canceller, config, call.far, call.mic,
                                   [&] { return random() % largest; }))
          << largest;
    }
  }
}

/// Draws configurations and signals from a seed.
class Chance {
 public:
  explicit Chance(unsigned seed) : random_(seed) {}

  int between(int lowest, int highest) {
    return lowest + static_cast<int>(random_() % static_cast<unsigned>(highest - lowest + 1));
  }
  bool one_in(int count) { return between(1, count) == 1; }
  template <typename Values>
  auto one_of(const Values& values) {
    return values[between(0, static_cast<int>(values.size()) - 1)];
  }

  Config config() {
    Config config{.sample_rate_hz = one_of(kRatesHz),
                  .far_sample_rate_hz = one_in(2) ? std::optional(one_of(kRatesHz)) : std::nullopt,
                  .mic_channels = between(1, 2),
                  .far_channels = between(1, 3),
                  .method = one_in(2) ? Method::kBilinear : one_of(kMethods),
                  .frame_ms = one_of(std::array{8.0, 20.0, 32.0, 64.0})};
    config.hop_ms = *config.frame_ms / between(2, 4);
    config.taps = between(1, config.method == Method::kBilinear ? 15 : 4);
    config.paper = config.method != Method::kBilinear && one_in(2);
    if (!config.paper) {
      config.suppression = static_cast<Suppression>(between(0, 2));
    }
    if (config.method != Method::kBilinear) {
      config.order = between(1, 4);
    }
    if (one_in(4)) {
      config.delay_ms = between(0, 200);
    }
    return config;
  }

  /// Stretches of noise, DC and square waves, at levels from denormal to infinite.
  Signal extreme_signal(std::size_t samples) {
    constexpr std::array kLevels{0.0F, 1e-40F, 1e-12F, 1e-4F,     0.1F,
                                 1.0F, 6e4F,   3e38F,  kInfinity, static_cast<float>(kNan)};
    Signal signal = noise(samples, 1, random_());
    for (auto rest = std::span(signal); !rest.empty();) {
      const float level = one_of(kLevels);
      const int shape = between(0, 3);
      float sign = 1;
      for (float& sample : take_front(rest, between(1, static_cast<int>(samples) / 3))) {
        sign = shape == 0 ? 1 : -sign;
        sample = level * (shape < 2 ? sign : sample);
      }
    }
    return signal;
  }

 private:
  std::mt19937 random_;
};

TEST(Canceller, GivesOneFiniteOutputForAnyBlockSizesAndAfterAReset) {
  for (unsigned seed = 1; seed <= 40; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    const Config config = chance.config();
    const int far_rate_hz = config.far_sample_rate_hz.value_or(config.sample_rate_hz);
    const int frames = config.sample_rate_hz * 2 / 5;
    const Signal far = chance.extreme_signal(far_rate_hz * 2 / 5 * config.far_channels);
    const Signal mic = chance.extreme_signal(frames * config.mic_channels);

    Canceller canceller(config);
    const Signal whole = process(canceller, config, far, mic, [&] { return frames; });
    const Stats stats = canceller.stats();
    ASSERT_TRUE(std::all_of(whole.begin(), whole.end(), [](float x) { return std::isfinite(x); }));
    ASSERT_TRUE(
        std::isfinite(stats.echo_reduction_db + stats.drift_ppm + stats.delay_ms.value_or(0)));
    ASSERT_EQ(stats.overruns + stats.underruns, 0U);

    canceller.reset();
    const int largest = chance.one_of(std::array{1, 100, 3000});
    ASSERT_TRUE(whole ==
                process(canceller, config, far, mic, [&] { return chance.between(0, largest); }));
    ASSERT_EQ(canceller.stats().non_finite_samples, stats.non_finite_samples);
  }
}

}  // namespace unecho::testing::canceller_test
