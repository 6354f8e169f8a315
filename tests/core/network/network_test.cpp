#include "network/network.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "dsp/fast_math.hpp"
#include "network/bin_features.hpp"
#include "network/noise_floor.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::network_test {

/// The logit of speech, then band by band. training/train.py has the same inputs.
constexpr double kPyTorchOutputs[] = {
#include "core/network/pytorch_outputs.inc"
};
constexpr int kSteps = 201;

Features features_at(int step) {
  const auto value = [step](std::size_t index) {
    return static_cast<float>(std::sin(0.05 * step + static_cast<double>(index * index % 97)));
  };
  Features features;
  for (std::size_t i = 0; i < Features::kPerBand; ++i) {
    for (std::size_t band = 0; band < kBands; ++band) {
      features.band[i][band] = value(band * Features::kPerBand + i);
    }
  }
  for (std::size_t i = 0; i < Features::kPerFrame; ++i) {
    features.frame[i] = value(i);
  }
  return features;
}

TEST(Network, GivesWhatPyTorchGivesOnEveryTargetWithOrWithoutHigherBands) {
  for_each_simd_target([] {
    for (const std::size_t bands : {kSpeechBands, kBands}) {
      Network network(trained_weights(), bands);
      float speech = 0;
      for (int step = 0; step < kSteps; ++step) {
        speech = network.step(features_at(step));
        std::ignore = network.outputs();
      }
      const double* expected = kPyTorchOutputs;
      EXPECT_NEAR(speech, *expected++, 0.02);
      for (std::size_t band = 0; band < bands; ++band) {
        for (const BandValues& row : network.outputs()) {
          ASSERT_NEAR(row[band], *expected++, 0.02) << "band " << band;
        }
      }
    }
  });
}

TEST(NetworkWeights, RefuseTooFewValuesAndTooMany) {
  for (const std::size_t count : {1000, 1000000}) {
    EXPECT_THROW(std::ignore = std::make_unique<NetworkWeights>(std::vector<std::int16_t>(count)),
                 std::invalid_argument);
  }
}

TEST(BinFeatures, ShowAHarmonicAboveItsBandAndAFrameAboveTheOneBefore) {
  const Grid grid(16000, 512, 128);
  BinFeatures bins(grid);
  Spectrum frame(grid.bins);
  std::fill_n(frame.re.begin(), grid.bins, 1.0F);
  frame.re[200] = 4;
  bins.observe(frame, frame);
  bins.anchor();
  const Floats anchored = bins.compare()[0];
  EXPECT_GT(anchored[200], 0.8);
  EXPECT_LT(anchored[201], 0);
  EXPECT_NEAR(anchored[50], 0, 0.02);

  frame.re[50] = 4;
  bins.observe(frame, frame);
  EXPECT_NEAR(bins.compare()[0][50], 1.2, 0.02);
}

TEST(NoiseFloor, IgnoresWordsAndFollowsALouderBackground) {
  const Grid grid(16000, 512, 128);
  NoiseFloor floor(grid);
  const auto hear = [&](float power, double seconds) {
    BandValues powers{};
    powers.fill(power);
    for (std::size_t frame = 0; frame < grid.hops_in(seconds); ++frame) {
      floor.observe(powers);
    }
    return floor.power()[20];
  };
  const float quiet = hear(1, 3);
  EXPECT_LT(hear(1000, 0.5F), 2 * quiet);
  EXPECT_NEAR(hear(1, 1), quiet, 0.01);
  EXPECT_NEAR(hear(10, 5), 10 * quiet, 0.1);
}

TEST(FastMath, KeepsItsStatedAccuracy) {
  for (int i = -2000; i <= 2000; ++i) {
    const float x = static_cast<float>(i) / 47;
    ASSERT_NEAR(fast_log2(std::exp2(x)), x, 0.008);
    ASSERT_NEAR(fast_exp2(x) / std::exp2(x), 1, 0.003);
    ASSERT_NEAR(fast_sigmoid(x), 1 / (1 + std::exp(-x)), 0.001);
  }
}

}  // namespace unecho::testing::network_test
