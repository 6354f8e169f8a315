#include "render/resampler.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "core/stream/signals.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::resampler_test {

// The last three have more phases than the converter keeps.
constexpr std::array kRates{std::pair(24000, 16000), std::pair(44100, 48000),
                            std::pair(48000, 44100), std::pair(96000, 8000),
                            std::pair(8000, 96000),  std::pair(11025, 32000),
                            std::pair(8001, 8000),   std::pair(95999, 8000)};

/// A tenth of a second. The same tone at the other rate is the reference.
Signal tone(double hz, int rate_hz) {
  Signal signal(rate_hz / 10);
  for (std::size_t i = 0; i < signal.size(); ++i) {
    const double turns = hz * static_cast<double>(i) / rate_hz;
    signal[i] = static_cast<float>(std::sin(2 * std::numbers::pi * turns));
  }
  return signal;
}

/// Away from both ends, which the filter smears.
double middle_ratio_db(const Signal& top, const Signal& bottom) {
  const std::size_t quarter = top.size() / 4;
  return ratio_db(std::span(top).subspan(quarter, 2 * quarter),
                  std::span(bottom).subspan(quarter, 2 * quarter));
}

TEST(Resampler, GivesTheSameToneAtTheOtherRateWithNoShift) {
  for_each_simd_target([] {
    for (const auto& [from_hz, to_hz] : kRates) {
      for (const auto& [share, least_db] : {std::pair(0.1, 68), std::pair(0.9, 54)}) {
        const double hz = share * std::min(from_hz, to_hz) / 2;
        const Signal out = resampled(tone(hz, from_hz), from_hz, to_hz);
        const Signal exact = tone(hz, to_hz);
        EXPECT_GT(middle_ratio_db(exact, mixed(out, exact, -1)), least_db)
            << hz << " Hz, from " << from_hz << " to " << to_hz;
      }
    }
  });
}

TEST(Resampler, Passes96PercentOfTheBandAndNothingWellBeyondIt) {
  const auto loss_db = [](double hz) {
    return middle_ratio_db(tone(1000, 16000), resampled(tone(hz, 44100), 44100, 16000));
  };
  EXPECT_LT(loss_db(0.96 * 8000), 3.1);
  for (const double hz : {8200, 9000, 15000, 21000}) {
    EXPECT_GT(loss_db(hz), 70) << hz;
  }
}

TEST(Resampler, KeepsChannelsApartAndItsLookAheadHoweverTheInputIsCut) {
  std::minstd_rand random(1);
  for (const auto& [from_hz, to_hz] : kRates) {
    const Signal left = noise(5000, 0.1F, 1);
    const Signal right = noise(5000, 0.1F, 2);
    const Signal input = interleaved({left, right});
    Resampler resampler(from_hz, to_hz, 2);
    resampler.convert(std::span(input).first(202));
    resampler.reset();
    Signal out;
    for (std::span rest(input); !rest.empty();) {
      const std::size_t most = random() % 2 == 0 ? 3 : Resampler::kMostFrames;
      const auto piece = resampler.convert(take_front(rest, 2 * (random() % (most + 1))));
      out.insert(out.end(), piece.begin(), piece.end());
      ASSERT_GE(std::ssize(out) / 2 + resampler.look_ahead_frames(),
                (std::ssize(input) - std::ssize(rest)) / 2 * to_hz / from_hz);
    }
    Signal whole = interleaved({resampled(left, from_hz, to_hz), resampled(right, from_hz, to_hz)});
    whole.resize(out.size());
    EXPECT_EQ(out, whole) << from_hz << " to " << to_hz;
  }
}

}  // namespace unecho::testing::resampler_test
