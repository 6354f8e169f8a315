#include "separate/source/network.hpp"

#include <algorithm>
#include <span>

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

/// Adds to `sums` for `kCount` vectors of bands. A tile of sums at a time stays in registers, and
/// each weight that is loaded serves all of its vectors.
template <std::size_t kCount, std::size_t kOutputs>
HWY_INLINE void add_tiles(std::span<const BandValues> inputs,
                          const std::array<float, kOutputs>* weights, BandValues* sums,
                          std::size_t band) {
  constexpr std::size_t kTile = std::min(kOutputs, 8 / kCount);
  for (std::size_t first = 0; first < kOutputs; first += kTile) {
    Vectors<kTile * kCount> tile;
    HWY_UNROLL(8)
    for (std::size_t i = 0; i < tile.size(); ++i) {
      tile[i] = load(&sums[first + i / kCount][band + i % kCount * kWidth]);
    }
    for (std::size_t in = 0; in < inputs.size(); ++in) {
      HWY_UNROLL(8)
      for (std::size_t i = 0; i < tile.size(); ++i) {
        tile[i] = hn::MulAdd(splat(weights[in][first + i / kCount]),
                             load(&inputs[in][band + i % kCount * kWidth]), tile[i]);
      }
    }
    HWY_UNROLL(8)
    for (std::size_t i = 0; i < tile.size(); ++i) {
      store(tile[i], &sums[first + i / kCount][band + i % kCount * kWidth]);
    }
  }
}

/// Adds a layer that all bands share to `sums`. `weights` has a row for each of the inputs.
template <std::size_t kOutputs>
HWY_NOINLINE void add_layer(std::span<const BandValues> inputs,
                            const std::array<float, kOutputs>* weights, BandValues* sums,
                            std::size_t bands) {
  std::size_t band = 0;
  for (; band + kWidth < bands; band += 2 * kWidth) {
    add_tiles<2>(inputs, weights, sums, band);
  }
  if (band < bands) {
    add_tiles<1>(inputs, weights, sums, band);
  }
}

HWY_INLINE void fill(BandValues& values, float value) {
  for (std::size_t band = 0; band < kBands; band += kWidth) {
    store(splat(value), &values[band]);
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

/// Fills the cell's inputs with each band's own units, and with the sums of its neighbours'.
HWY_INLINE void encode(const NetworkWeights& weights, const Cues& cues, std::size_t bands,
                       BandValues* units) {
  for (std::size_t i = 0; i < kUnits; ++i) {
    fill(units[i], weights.input_bias[i].back());
    std::copy(weights.input_bias[i].begin(), weights.input_bias[i].end(), units[i].begin());
  }
  add_layer(cues.band, weights.input.data(), units, bands);

  // Band b is at b + 1, between zeros that stand for missing neighbours.
  std::array<std::array<float, kBands + 2>, kUnits> spaced;
  for (std::size_t i = 0; i < kUnits; ++i) {
    spaced[i].front() = spaced[i].back() = 0;
    for (std::size_t band = 0; band < kBands; band += kWidth) {
      const auto present =
          hn::Iota(Tag{}, static_cast<float>(band)) < splat(static_cast<float>(bands));
      const Vector unit = hn::IfThenElseZero(present, hn::Max(load(&units[i][band]), splat(0)));
      store(unit, &units[i][band]);
      store(unit, &spaced[i][band + 1]);
    }
  }
  for (std::size_t i = 0; i < kUnits; ++i) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      store(load(&spaced[i][band]) + load(&spaced[i][band + 2]), &units[kUnits + i][band]);
    }
  }
}

/// Steps the context cell, and returns the biases that it gives to every band.
HWY_INLINE std::array<float, 3 * kUnits> step_context(const NetworkWeights& weights,
                                                      const Cues& cues,
                                                      std::span<const BandValues> units,
                                                      std::array<float, kContextUnits>& state) {
  std::array<float, kContextInputs> inputs;
  auto input = inputs.begin();
  for (std::size_t first = 0; first < kSpeechBands; first += kLanes) {
    for (const auto& unit : units) {
      Vector sum = splat(0);
      for (std::size_t band = first; band < first + kLanes; band += kWidth) {
        sum += load(&unit[band]);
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
  const auto inputs = std::span(state.cell_inputs);
  const auto units = inputs.first(kUnits);
  const auto memory = inputs.last(kUnits);
  encode(weights, cues, bands, inputs.data());
  const auto biases = step_context(weights, cues, units, state.context);

  HWY_ALIGN std::array<BandValues, 3 * kUnits> sums;  // gates, candidates, hidden units
  for (std::size_t i = 0; i < sums.size(); ++i) {
    fill(sums[i], biases[i]);
  }
  add_layer(inputs, weights.cell.data(), sums.data(), bands);
  for (std::size_t i = 0; i < kUnits; ++i) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      store(gated(load(&memory[i][band]), load(&sums[i][band]), load(&sums[kUnits + i][band])),
            &memory[i][band]);
    }
  }

  const auto hidden = std::span(sums).last(kUnits);
  add_layer(units, weights.hidden.data(), hidden.data(), bands);
  add_layer(memory, &weights.hidden[kUnits], hidden.data(), bands);
  for (BandValues& unit : hidden) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      store(hn::Max(load(&unit[band]), splat(0)), &unit[band]);
    }
  }
  fill(sums[0], weights.output[kUnits][0]);
  fill(sums[1], weights.output[kUnits][1]);
  add_layer(hidden, weights.output.data(), sums.data(), bands);
  estimate = {.residual_share = sums[0], .near_gain = sums[1]};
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
