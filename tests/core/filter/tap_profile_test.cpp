#include "filter/tap_profile.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/cancellers.hpp"
#include "support/call.hpp"
#include "support/random_spectra.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::tap_profile_test {

constexpr std::size_t kDirectTap = 2;

class Profile : public ::testing::Test {
 protected:
  /// Random taps whose power falls by e in `decay_s`.
  [[nodiscard]] std::vector<Spectrum> taps_of_room(double decay_s) const {
    std::vector<Spectrum> taps;
    for (const std::size_t lag : layout.lags()) {
      const double after_s = grid.hop_s * (static_cast<double>(lag) - kDirectTap);
      const auto size = static_cast<float>(std::exp(-std::abs(after_s) / (2 * decay_s)));
      Spectrum& tap = taps.emplace_back(random_spectrum(grid.bins, static_cast<unsigned>(lag)));
      for (Floats* part : {&tap.re, &tap.im}) {
        std::ranges::transform(*part, part->begin(), [size](float x) { return size * x; });
      }
    }
    return taps;
  }

  /// Of all taps more than 100 ms after the direct sound.
  [[nodiscard]] float late_sum(std::span<const float> shares) const {
    const auto late = shares.subspan(layout.tap_at(kDirectTap + 13).value_or(0));
    return std::accumulate(late.begin(), late.end(), 0.0F);
  }

  Grid grid{16000, 512, 128};
  TapLayout layout{grid, 1, 50};
  TapProfile profile{grid, layout};
};

TEST_F(Profile, ExpectsALongTailOnlyInAReverberantRoom) {
  for_each_simd_target([this] {
    profile.reset();
    profile.set_direct_tap(kDirectTap);
    EXPECT_TRUE(profile.follow(taps_of_room(0.012)).empty());
    EXPECT_LT(late_sum(profile.shares()), 0.005);
    profile.follow(taps_of_room(0.08));
    EXPECT_GT(late_sum(profile.shares()), 0.03);
    EXPECT_NEAR(std::accumulate(profile.shares().begin(), profile.shares().end(), 0.0), 1, 1e-5);
  });
}

TEST_F(Profile, GrantsTheLateTapsTheirGrowthOnlyOnce) {
  profile.set_direct_tap(kDirectTap);
  const float before = late_sum(profile.shares());
  const auto growth = profile.follow(taps_of_room(0.08));
  ASSERT_FALSE(growth.empty());
  EXPECT_NEAR(late_sum(growth), late_sum(profile.shares()) - before, 1e-5);
  EXPECT_EQ(growth[kDirectTap], 0);
  EXPECT_TRUE(profile.follow(taps_of_room(0.03)).empty());
  EXPECT_TRUE(profile.follow(taps_of_room(0.08)).empty());
}

TEST_F(Profile, LearnsNothingFromEmptyTapsOrWithoutADirectSound) {
  EXPECT_TRUE(profile.follow(taps_of_room(0.08)).empty());
  profile.set_direct_tap(kDirectTap);
  EXPECT_TRUE(profile.follow(std::vector(layout.references(), Spectrum(grid.bins))).empty());
  EXPECT_LT(late_sum(profile.shares()), 0.005);
}

TEST(Reverberation, IsCancelledByTheFilterAloneInALiveRoom) {
  const Call call = make_call({.seconds = 8, .distortion = Distortion::kNone, .t60_s = 0.8});
  const Config config{.suppression = Suppression::kOff};
  Canceller canceller(config);
  const Signal out = cancellers::process(canceller, config, call.far, call.mic, [] { return 160; });
  EXPECT_GT(erle_db(call, out, 5, 8), 23);
}

}  // namespace unecho::testing::tap_profile_test
