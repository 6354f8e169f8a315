#include "network/network.hpp"

#include <algorithm>
#include <span>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "network/network.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

using W = NetworkWeights;

/// A cell that only ever adds would grow for as long as the call lasts. Its output is at 1 long
/// before.
constexpr float kLargestCell = 64;

template <std::size_t Count>
using Vectors = std::array<Vector, Count>;

HWY_INLINE Vector within(Vector x, float limit) {
  return hn::Min(hn::Max(x, splat(-limit)), splat(limit));
}

/// Lambert's continued fraction, which is within 0.0001.
HWY_INLINE Vector tanh(Vector given) {
  const Vector x = within(given, 4.97F);
  const Vector y = x * x;
  const Vector top = hn::MulAdd(hn::MulAdd(y + splat(378), y, splat(17325)), y, splat(135135));
  const Vector bottom = hn::MulAdd(
      hn::MulAdd(hn::MulAdd(splat(28), y, splat(3150)), y, splat(62370)), y, splat(135135));
  return x * top / bottom;
}

HWY_INLINE Vector sigmoid(Vector x) {
  return hn::MulAdd(splat(0.5F), tanh(splat(0.5F) * x), splat(0.5F));
}

/// Steps a vector of LSTM cells, whose four sums lie `stride` apart.
HWY_INLINE void step_cells(const float* sums, std::size_t stride, float* cells, float* outputs) {
  const Vector added = sigmoid(load(sums)) * tanh(load(sums + 2 * stride));
  const Vector cell = hn::MulAdd(sigmoid(load(sums + stride)), load(cells), added);
  store(within(cell, kLargestCell), cells);
  store(sigmoid(load(sums + 3 * stride)) * tanh(cell), outputs);
}

HWY_INLINE void rectify(std::span<float> values) {
  for (std::size_t at = 0; at < values.size(); at += kWidth) {
    store(hn::Max(load(&values[at]), splat(0)), &values[at]);
  }
}

/// A layer with one vector of inputs, vectorised over its outputs.
template <std::size_t kInputs, std::size_t kWords>
HWY_NOINLINE void dense_layer(const std::array<float, kInputs>& inputs,
                              const Layer<std::int32_t, kInputs, kWords>& weights, float* sums) {
  static_assert(kWords % kWidth == 0);
  constexpr std::size_t kRows = 4;  // for each pass over the sums
  // Most rectified inputs are zero.
  std::array<const std::int32_t*, kInputs + kRows> rows;
  std::array<float, kInputs + kRows> factors;
  std::size_t count = 0;
  for (std::size_t in = 0; in <= kInputs; ++in) {
    const float input = in < kInputs ? inputs[in] : 1;
    rows[count] = weights[in].data();
    factors[count] = input * (W::kUnit / 0x10000);
    count += input != 0 ? 1 : 0;
  }
  std::fill_n(&rows[count], kRows - 1, rows[0]);
  std::fill_n(&factors[count], kRows - 1, 0.0F);

  std::fill_n(sums, 2 * kWords, 0.0F);
  const hn::RebindToSigned<Tag> tag;
  for (std::size_t first = 0; first < count; first += kRows) {
    Vectors<kRows> factor;
    std::array<const std::int32_t*, kRows> row;
    for (std::size_t i = 0; i < kRows; ++i) {
      factor[i] = splat(factors[first + i]);
      row[i] = rows[first + i];
    }
    for (std::size_t at = 0; at < kWords; at += kWidth) {
      Vector lower = load(sums + at);
      Vector upper = load(sums + kWords + at);
      HWY_UNROLL(4)
      for (std::size_t i = 0; i < kRows; ++i) {
        // Both halves of a word are taken as upper ones, which needs no widening.
        const auto words = hn::LoadU(tag, row[i] + at);
        lower = hn::MulAdd(factor[i], hn::ConvertTo(Tag{}, hn::ShiftLeft<16>(words)), lower);
        upper = hn::MulAdd(factor[i], hn::ConvertTo(Tag{}, hn::And(words, hn::Set(tag, -0x10000))),
                           upper);
      }
      store(lower, sums + at);
      store(upper, sums + kWords + at);
    }
  }
}

/// A shared layer for `kCount` vectors of bands. A tile of sums at a time stays in registers, and
/// each weight that is loaded serves all of its vectors.
template <std::size_t kCount, std::size_t kInputs, std::size_t kOutputs>
HWY_INLINE void shared_tiles(const BandValues* inputs,
                             const Layer<float, kInputs, kOutputs>& weights, BandValues* sums,
                             std::size_t band) {
  constexpr std::size_t kTile = 8 / kCount;
  for (std::size_t first = 0; first < kOutputs; first += kTile) {
    Vectors<kTile * kCount> tile;
    HWY_UNROLL(8)
    for (std::size_t i = 0; i < tile.size(); ++i) {
      tile[i] = splat(weights[kInputs][first + i / kCount]);
    }
    for (std::size_t in = 0; in < kInputs; ++in) {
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

/// A layer that all bands share, vectorised over them.
template <std::size_t kInputs, std::size_t kOutputs>
HWY_NOINLINE void shared_layer(const std::array<BandValues, kInputs>& inputs,
                               const Layer<float, kInputs, kOutputs>& weights, BandValues* sums,
                               std::size_t bands) {
  std::size_t band = 0;
  for (; band + kWidth < bands; band += 2 * kWidth) {
    shared_tiles<2, kInputs>(inputs.data(), weights, sums, band);
  }
  if (band < bands) {
    shared_tiles<1, kInputs>(inputs.data(), weights, sums, band);
  }
}

/// Fills the bands' first inputs with their own units, and with some of each neighbour's.
HWY_INLINE void describe(const W& weights, const Features& features, std::size_t bands,
                         BandValues* units) {
  std::array<float, W::kUnits> by_frame;
  dense_layer(features.frame, weights.frame_input, by_frame.data());
  shared_layer(features.band, weights.band_input, units, bands);
  for (std::size_t i = 0; i < W::kUnits; ++i) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      const auto& biases = weights.band_bias[i];
      const Vector bias = band < kSpeechBands ? load(&biases[band]) : splat(biases.back());
      store(hn::Max(load(&units[i][band]) + bias + splat(by_frame[i]), splat(0)), &units[i][band]);
    }
  }
  for (std::size_t i = 0; i < W::kNeighbour; ++i) {
    const BandValues& told = units[W::kUnits - W::kNeighbour + i];
    BandValues& from_below = units[W::kUnits + i];
    BandValues& from_above = units[W::kUnits + W::kNeighbour + i];
    std::copy_n(told.begin(), kBands - 1, from_below.begin() + 1);
    std::copy_n(told.begin() + 1, kBands - 1, from_above.begin());
    from_above[kSpeechBands - 1] = 0;  // as in training, which has no higher bands
  }
}

/// Steps the cell that hears all bands, and fills the bands' context. Returns the logit of speech.
HWY_INLINE float step_context(const W& weights, const Features& features, Network::State& state) {
  std::array<float, W::kShared * kSpeechBands + Features::kPerFrame> heard;
  auto next = heard.begin();
  for (std::size_t i = 0; i < W::kShared; ++i) {
    next = std::copy_n(state.band_inputs[i].begin(), kSpeechBands, next);
  }
  std::copy(features.frame.begin(), features.frame.end(), next);
  dense_layer(heard, weights.context_input, state.context_inputs.data());
  rectify(std::span(state.context_inputs).first(W::kContextMemory));

  std::array<float, 4 * W::kContextMemory> sums;
  std::array<float, W::kContextMemory> memory;
  dense_layer(state.context_inputs, weights.context_cell, sums.data());
  for (std::size_t i = 0; i < W::kContextMemory; i += kWidth) {
    step_cells(&sums[i], W::kContextMemory, &state.context_cells[i], &memory[i]);
  }
  std::copy(memory.begin(), memory.end(), &state.context_inputs[W::kContextMemory]);

  dense_layer(memory, weights.context_output, sums.data());
  for (std::size_t i = 0; i < W::kContext; ++i) {
    BandValues& context = state.band_inputs[W::kBandInputs - W::kContext + i];
    const auto higher = std::copy_n(&sums[i * kSpeechBands], kSpeechBands, context.begin());
    std::fill(higher, context.end(), context[kSpeechBands - 1]);
  }
  return sums[W::kContext * kSpeechBands];
}

void step_network(const W& weights, const Features& features, std::size_t bands,
                  Network::State& state, Network::Outputs& outputs) {
  describe(weights, features, bands, state.band_inputs.data());
  outputs.speech = step_context(weights, features, state);

  HWY_ALIGN std::array<BandValues, 4 * W::kMemory> sums;
  shared_layer(state.band_inputs, weights.band_cell, sums.data(), bands);
  for (std::size_t i = 0; i < W::kMemory; ++i) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      step_cells(&sums[i][band], W::kMemory * kBands, &state.band_cells[i][band],
                 &state.band_inputs[W::kBandInputs + i][band]);
    }
  }

  HWY_ALIGN std::array<BandValues, W::kUnits> hidden;
  shared_layer(state.band_inputs, weights.hidden, hidden.data(), bands);
  for (BandValues& unit : hidden) {
    rectify(std::span(unit).first(bands));
  }
  shared_layer(hidden, weights.output, outputs.band.data(), bands);
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(step_network);

void Network::step(const Features& features) noexcept {
  // The context hears every band of speech, also those that a low rate lacks.
  const std::size_t bands = std::max(padded(bands_), kSpeechBands);
  HWY_DYNAMIC_DISPATCH(step_network)(*weights_, features, bands, state_, outputs_);
}

}  // namespace unecho
#endif
