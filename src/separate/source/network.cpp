#include "separate/source/network.hpp"

#include <algorithm>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "separate/source/network.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

constexpr std::size_t kUnits = NetworkWeights::kUnits;
constexpr std::size_t kContextUnits = NetworkWeights::kContextUnits;
constexpr std::size_t kContextInputs = NetworkWeights::kContextInputs;

template <std::size_t Count>
using Vectors = std::array<Vector, Count>;

HWY_INLINE Vector softsign(Vector x) { return x / (splat(1) + hn::Abs(x)); }

/// Moves `state` toward a candidate, as far as the gate lets it.
HWY_INLINE Vector gated(Vector state, Vector gate, Vector candidate) {
  const Vector open = hn::MulAdd(splat(0.5F), softsign(gate), splat(0.5F));
  return hn::MulAdd(open * open, softsign(candidate) - state, state);
}

/// Adds a layer to `sums`, for a vector of bands. A block of sums at a time stays in registers.
template <std::size_t Inputs, std::size_t Rows, std::size_t Outputs>
HWY_INLINE void add_layer(const Vectors<Inputs>& inputs, const Weights<Rows, Outputs>& weights,
                          Vectors<Outputs>& sums) {
  constexpr std::size_t kBlock = std::min<std::size_t>(Outputs, 8);
  for (std::size_t first = 0; first < Outputs; first += kBlock) {
    Vectors<kBlock> block;
    std::copy_n(&sums[first], kBlock, block.begin());
    for (std::size_t in = 0; in < Inputs; ++in) {
      for (std::size_t out = 0; out < kBlock; ++out) {
        block[out] = hn::MulAdd(splat(weights[in][first + out]), inputs[in], block[out]);
      }
    }
    std::copy_n(block.begin(), kBlock, &sums[first]);
  }
}

/// A layer with one set of inputs and a bias row, vectorised over its outputs.
template <std::size_t Inputs, std::size_t Outputs>
HWY_INLINE std::array<float, Outputs> layer(const std::array<float, Inputs>& inputs,
                                            const Weights<Inputs + 1, Outputs>& weights) {
  Vectors<Outputs / kWidth> sums;
  for (std::size_t out = 0; out < sums.size(); ++out) {
    sums[out] = load(&weights[Inputs][out * kWidth]);
  }
  for (std::size_t in = 0; in < Inputs; ++in) {
    for (std::size_t out = 0; out < sums.size(); ++out) {
      sums[out] = hn::MulAdd(splat(inputs[in]), load(&weights[in][out * kWidth]), sums[out]);
    }
  }
  std::array<float, Outputs> result;
  for (std::size_t out = 0; out < sums.size(); ++out) {
    store(sums[out], &result[out * kWidth]);
  }
  return result;
}

/// The first layer's units. Band b is at b + 1, between zeros that stand for missing neighbours.
using Units = std::array<std::array<float, kBands + 2>, kUnits>;

HWY_INLINE void encode(const NetworkWeights& weights, const Cues& cues, std::size_t bands,
                       Units& units) {
  for (std::size_t band = 0; band < bands; band += kWidth) {
    Vectors<Cues::kPerBand> inputs;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      inputs[i] = load(&cues.band[i][band]);
    }
    Vectors<kUnits> sums;
    for (std::size_t i = 0; i < kUnits; ++i) {
      const auto& bias = weights.input_bias[i];
      sums[i] = band < kSpeechBands ? load(&bias[band]) : splat(bias.back());
    }
    add_layer(inputs, weights.input, sums);
    const auto present =
        hn::Iota(Tag{}, static_cast<float>(band)) < splat(static_cast<float>(bands));
    for (std::size_t i = 0; i < kUnits; ++i) {
      store(hn::IfThenElseZero(present, hn::Max(sums[i], splat(0))), &units[i][band + 1]);
    }
  }
}

/// Steps the context cell, and returns the biases that it gives to every band.
HWY_INLINE std::array<float, 3 * kUnits> step_context(const NetworkWeights& weights,
                                                      const Cues& cues, const Units& units,
                                                      std::array<float, kContextUnits>& state) {
  std::array<float, kContextInputs> inputs;
  auto input = inputs.begin();
  for (std::size_t first = 0; first < kSpeechBands; first += kLanes) {
    for (const auto& unit : units) {
      Vector sum = splat(0);
      for (std::size_t band = first; band < first + kLanes; band += kWidth) {
        sum += load(&unit[band + 1]);
      }
      *input++ = sum_of_lanes(sum) / kLanes;
    }
  }
  std::copy(state.begin(), state.end(), std::copy(cues.frame.begin(), cues.frame.end(), input));
  const auto sums = layer(inputs, weights.context_cell);
  for (std::size_t i = 0; i < kContextUnits; i += kWidth) {
    store(gated(load(&state[i]), load(&sums[i]), load(&sums[kContextUnits + i])), &state[i]);
  }
  return layer(state, weights.context_out);
}

void step_network(const NetworkWeights& weights, const Cues& cues, std::size_t bands,
                  Network::State& state, SourceEstimate& estimate) {
  Units units{};
  encode(weights, cues, bands, units);
  const auto biases = step_context(weights, cues, units, state.context);

  for (std::size_t band = 0; band < bands; band += kWidth) {
    Vectors<3 * kUnits> inputs;
    Vectors<2 * kUnits> cell;
    Vectors<kUnits> hidden;
    for (std::size_t i = 0; i < kUnits; ++i) {
      inputs[i] = load(&units[i][band + 1]);
      inputs[kUnits + i] = load(&units[i][band]) + load(&units[i][band + 2]);
      inputs[2 * kUnits + i] = load(&state.bands[i][band]);
      cell[i] = splat(biases[i]);
      cell[kUnits + i] = splat(biases[kUnits + i]);
      hidden[i] = splat(biases[2 * kUnits + i]);
    }
    add_layer(inputs, weights.cell, cell);

    Vectors<2 * kUnits> known;
    for (std::size_t i = 0; i < kUnits; ++i) {
      known[i] = inputs[i];
      known[kUnits + i] = gated(inputs[2 * kUnits + i], cell[i], cell[kUnits + i]);
      store(known[kUnits + i], &state.bands[i][band]);
    }
    add_layer(known, weights.hidden, hidden);
    for (Vector& unit : hidden) {
      unit = hn::Max(unit, splat(0));
    }
    Vectors<2> outputs{splat(weights.output[kUnits][0]), splat(weights.output[kUnits][1])};
    add_layer(hidden, weights.output, outputs);
    store(outputs[0], &estimate.residual_share[band]);
    store(outputs[1], &estimate.near_gain[band]);
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(step_network);

const SourceEstimate& Network::step(const Cues& cues) noexcept {
  HWY_DYNAMIC_DISPATCH(step_network)(*weights_, cues, bands_, state_, estimate_);
  return estimate_;
}

}  // namespace unecho
#endif
