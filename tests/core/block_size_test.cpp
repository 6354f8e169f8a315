#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <random>
#include <string>

#include "core/cancellers.hpp"
#include "core/stream/signals.hpp"
#include "dsp/samples.hpp"

namespace unecho::testing::block_size_test {

using cancellers::kInfinity;
using cancellers::kMethods;
using cancellers::kNan;
using cancellers::kRatesHz;
using cancellers::process;

TEST(Canceller, ConvergesAlikeForAnyBlockSizesAndAfterAReset) {
  // Drift, a jump of the delay, a second loudspeaker and double talk give every stage a state.
  const CallRecipe before{.seconds = 9, .sample_rate_hz = 8000, .drift_ppm = 200, .near_from_s = 8};
  CallRecipe after = before;
  after.delay_ms = 100;
  Call call = splice(make_call(before), make_call(after), 2);
  call.mic = mixed(call.mic, silenced(shifted(call.echo, 2000), 8000, 0, 3), 0.7F);
  for (const Suppression level : {Suppression::kOff, Suppression::kNormal}) {
    const Config config{.sample_rate_hz = 8000, .suppression = level};
    Canceller canceller(config);
    const Signal whole = process(canceller, config, call.far, call.mic, [] { return 1 << 20; });
    ASSERT_GT(erle_db(call, shifted(whole, -canceller.latency_samples()), 7, 7.9), 12);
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
                  .mic_channels = between(1, 3),
                  .far_channels = between(1, 3),
                  .method = one_in(2) ? Method::kBilinear : one_of(kMethods),
                  .frame_ms = one_of(std::array{8.0, 20.0, 32.0, 64.0})};
    config.hop_ms = *config.frame_ms / between(2, 4);
    config.taps = between(1, config.method == Method::kBilinear ? 15 : 4);
    config.paper = config.method != Method::kBilinear && one_in(2);
    if (!config.paper) {
      config.suppression = static_cast<Suppression>(between(0, 2));
      config.beamform = one_in(2);
      config.gain_control = one_in(3);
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

}  // namespace unecho::testing::block_size_test
