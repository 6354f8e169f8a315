#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "dsp/fast_math.hpp"
#include "separate/source/network.hpp"
#include "separate/source/noise_floor.hpp"
#include "support/call.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::source_model_test {

using Values = std::vector<double>;
constexpr std::size_t kUnits = NetworkWeights::kUnits;

Values joined(std::initializer_list<Values> parts) {
  Values all;
  for (const Values& part : parts) {
    all.insert(all.end(), part.begin(), part.end());
  }
  return all;
}

template <std::size_t Inputs, std::size_t Outputs>
Values times(const Values& inputs, const Weights<Inputs, Outputs>& weights) {
  Values sums(Outputs);
  for (std::size_t in = 0; in < Inputs; ++in) {
    for (std::size_t out = 0; out < Outputs; ++out) {
      sums[out] += inputs.at(in) * weights[in][out];
    }
  }
  return sums;
}

void step_cell(Values& state, const Values& sums) {
  const auto softsign = [](double x) { return x / (1 + std::abs(x)); };
  for (std::size_t i = 0; i < state.size(); ++i) {
    const double gate = std::pow(0.5 + 0.5 * softsign(sums[i]), 2);
    state[i] += gate * (softsign(sums[state.size() + i]) - state[i]);
  }
}

/// The network, one band at a time in double precision.
class PlainNetwork {
 public:
  explicit PlainNetwork(std::size_t bands) : states_(bands, Values(kUnits)) {}

  /// Returns both logits of each band.
  std::vector<Values> step(const Cues& cues) {
    const NetworkWeights& weights = kTrainedWeights;
    std::vector<Values> units(kBands + 2, Values(kUnits));  // band b is at b + 1
    Values zones(NetworkWeights::kZones * kUnits);
    for (std::size_t band = 0; band < states_.size(); ++band) {
      Values inputs;
      for (const BandValues& cue : cues.band) {
        inputs.push_back(cue[band]);
      }
      const Values sums = times(inputs, weights.input);
      for (std::size_t i = 0; i < kUnits; ++i) {
        const double bias = weights.input_bias[i][std::min(band, kSpeechBands - 1)];
        units[band + 1][i] = std::max(0.0, sums[i] + bias);
        if (band < kSpeechBands) {
          zones[band / kLanes * kUnits + i] += units[band + 1][i] / kLanes;
        }
      }
    }
    const Values frame(cues.frame.begin(), cues.frame.end());
    step_cell(context_, times(joined({zones, frame, context_, {1}}), weights.context_cell));
    const Values biases = times(joined({context_, {1}}), weights.context_out);

    std::vector<Values> logits;
    for (std::size_t band = 0; band < states_.size(); ++band) {
      Values beside = units[band];
      std::transform(beside.begin(), beside.end(), units[band + 2].begin(), beside.begin(),
                     std::plus{});
      Values sums = times(joined({units[band + 1], beside, states_[band]}), weights.cell);
      std::transform(sums.begin(), sums.end(), biases.begin(), sums.begin(), std::plus{});
      step_cell(states_[band], sums);
      Values hidden = times(joined({units[band + 1], states_[band]}), weights.hidden);
      for (std::size_t i = 0; i < kUnits; ++i) {
        hidden[i] = std::max(0.0, hidden[i] + biases[2 * kUnits + i]);
      }
      logits.push_back(times(joined({hidden, {1}}), weights.output));
    }
    return logits;
  }

 private:
  Values context_ = Values(NetworkWeights::kContextUnits);
  std::vector<Values> states_;
};

Cues random_cues(unsigned seed) {
  const Signal values = noise(Cues::kPerBand * kBands + Cues::kPerFrame, 0.7F, seed);
  Cues cues;
  for (std::size_t i = 0; i < Cues::kPerBand; ++i) {
    std::copy_n(&values[i * kBands], kBands, cues.band[i].begin());
  }
  std::copy_n(values.rbegin(), Cues::kPerFrame, cues.frame.begin());
  return cues;
}

TEST(Network, MatchesThePlainNetworkOnEveryTarget) {
  for_each_simd_target([] {
    for (const std::size_t bands : {std::size_t{26}, kSpeechBands, kBands}) {
      Network network(kTrainedWeights, bands);
      PlainNetwork plain(bands);
      for (unsigned frame = 0; frame < 6; ++frame) {
        const Cues cues = random_cues(frame);
        const SourceEstimate& estimate = network.step(cues);
        const std::vector<Values> expected = plain.step(cues);
        for (std::size_t band = 0; band < bands; ++band) {
          ASSERT_NEAR(estimate.residual_share[band], expected[band][0], 1e-3) << "band " << band;
          ASSERT_NEAR(estimate.near_gain[band], expected[band][1], 1e-3) << "band " << band;
        }
      }
    }
  });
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

}  // namespace unecho::testing::source_model_test
