#include "network/network.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "dsp/samples.hpp"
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

using WordTag = hn::RebindToSigned<Tag>;
using Words = hn::Vec<WordTag>;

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

using InputTag = hn::Rebind<std::int16_t, Tag>;

/// Values that are too large saturate.
HWY_INLINE hn::Vec<InputTag> as_inputs(Vector values) {
  const Vector whole = splat(kWholeFloat);
  const Vector rounded = hn::MulAdd(splat(Network::kOne), values, whole);
  return hn::DemoteTo(InputTag{}, hn::BitCast(WordTag{}, rounded) - hn::BitCast(WordTag{}, whole));
}

HWY_INLINE void store_inputs(Vector values, std::int16_t* to) {
  hn::StoreU(as_inputs(values), InputTag{}, to);
}

HWY_INLINE void store_rectified(const float* sums, std::size_t count, std::int16_t* to) {
  for (std::size_t i = 0; i < count; i += kWidth) {
    store_inputs(hn::Max(load(sums + i), splat(0)), to + i);
  }
}

/// Steps `count` LSTMs, given the sums of their four gates. Their outputs lie `stride` apart. Short
/// passes over all of them keep more divisions in flight than one long pass.
template <std::size_t kCells>
HWY_INLINE void step_cells(float* sums, std::size_t count, float* cells, std::int16_t* outputs,
                           std::size_t stride) {
  const auto each = [&](const auto& visit) HWY_ATTR {
    for (std::size_t row = 0; row < count; ++row) {
      for (std::size_t i = 0; i < kCells; i += kWidth) {
        visit(sums + 4 * kCells * row + i, cells + kCells * row + i, outputs + stride * row + i);
      }
    }
  };
  each([](float* gates, float* /*cell*/, std::int16_t* /*output*/)
           HWY_ATTR { store(sigmoid(load(gates)) * tanh(load(gates + 2 * kCells)), gates); });
  each([](float* gates, float* cell, std::int16_t* /*output*/) HWY_ATTR {
    store(within(hn::MulAdd(sigmoid(load(gates + kCells)), load(cell), load(gates)), kLargestCell),
          cell);
  });
  each([](float* gates, float* cell, std::int16_t* output) HWY_ATTR {
    store_inputs(sigmoid(load(gates + 3 * kCells)) * tanh(load(cell)), output);
  });
}

/// The dot products of a vector of outputs, in two parts.
struct DotProducts {
  Words first;
  Words second;
};

/// Takes a pair of inputs, and a pair of weights for each lane.
template <typename Weight>
HWY_INLINE void add_pair(const std::int16_t* pair, const Weight* weights, DotProducts& sums) {
#if HWY_TARGET == HWY_SCALAR
  sums.first += hn::Set(WordTag{}, pair[0] * weights[0] + pair[1] * weights[1]);
#else
  const hn::Repartition<std::int16_t, Tag> tag;
  const auto given = hn::LoadU(hn::Rebind<Weight, decltype(tag)>{}, weights);
  hn::Vec<decltype(tag)> wide;
  if constexpr (sizeof(Weight) == 1) {
    wide = hn::PromoteTo(tag, given);
  } else {
    wide = given;
  }
  std::int32_t word = 0;
  std::memcpy(&word, pair, sizeof word);
  sums.first = hn::ReorderWidenMulAccumulate(WordTag{}, hn::BitCast(tag, hn::Set(WordTag{}, word)),
                                             wide, sums.first, sums.second);
#endif
}

/// Applies a layer to `rows` rows of inputs, `kRows` at a time. Rows start `kRowStep` values apart,
/// and a row's pairs `kPairStep`.
template <std::size_t kRows, std::size_t kRowStep, std::size_t kPairStep = 2, typename Weight,
          std::size_t kInputs, std::size_t kOutputs>
HWY_NOINLINE void apply(const Layer<Weight, kInputs, kOutputs>& layer, const std::int16_t* inputs,
                        std::size_t rows, float* sums) {
  constexpr std::size_t kTile = Layer<Weight, kInputs, kOutputs>::kTile;
  constexpr std::size_t kVectors = kTile / kWidth;
  for (; rows > 0; rows -= kRows, inputs += kRows * kRowStep, sums += kRows * kOutputs) {
    const Weight* weights = layer.weights.data();
    for (std::size_t first = 0; first < kOutputs; first += kTile) {
      std::array<DotProducts, kRows * kVectors> tile;
      HWY_UNROLL(16)
      for (DotProducts& each : tile) {
        each.first = each.second = hn::Zero(WordTag{});
      }
      HWY_UNROLL(2)
      for (std::size_t pair = 0; pair < kInputs / 2; ++pair, weights += 2 * kTile) {
        HWY_UNROLL(16)
        for (std::size_t i = 0; i < tile.size(); ++i) {
          add_pair(inputs + i / kVectors * kRowStep + pair * kPairStep,
                   weights + i % kVectors * 2 * kWidth, tile[i]);
        }
      }
      HWY_UNROLL(16)
      for (std::size_t i = 0; i < tile.size(); ++i) {
        const std::size_t out = first + i % kVectors * kWidth;
        const Words sum = hn::RearrangeToOddPlusEven(tile[i].first, tile[i].second);
        store(
            hn::MulAdd(hn::ConvertTo(Tag{}, sum),
                       splat(1 / Network::kOne) * load(&layer.scale[out]), load(&layer.bias[out])),
            sums + i / kVectors * kOutputs + out);
      }
    }
  }
}

template <std::size_t kInputs, std::size_t kOutputs>
HWY_INLINE std::array<float, kOutputs> apply_once(const FrameLayer<kInputs, kOutputs>& layer,
                                                  const std::int16_t* inputs) {
  std::array<float, kOutputs> sums;
  apply<1, 0>(layer, inputs, 1, sums.data());
  return sums;
}

/// Bands whose sums fit in the registers.
constexpr std::size_t kBandsAtOnce = (kWidth + 1) / 2;
constexpr std::size_t kBandRow = W::kBandInputs + W::kMemory;

/// Fills the bands' first inputs with their own units, and with some of each neighbour's.
HWY_INLINE void describe(const W& weights, const Features& features, const std::int16_t* frame,
                         std::size_t bands, Network::State& state) {
  std::array<std::int16_t, Features::kPerBand * kBands> pairs{};
  for (std::size_t i = 0; i < Features::kPerBand; i += 2) {
    for (std::size_t band = 0; band < bands; band += kWidth) {
      hn::StoreInterleaved2(as_inputs(load(&features.band[i][band])),
                            as_inputs(load(&features.band[i + 1][band])), InputTag{},
                            &pairs[i * kBands + 2 * band]);
    }
  }
  HWY_ALIGN std::array<float, kBands * W::kUnits> by_band;
  float* sums = by_band.data();
  apply<kBandsAtOnce, 2, 2 * kBands>(weights.band_input, pairs.data(), bands, sums);
  const auto by_frame = apply_once(weights.frame_input, frame);
  auto& rows = state.band_inputs;
  for (std::size_t band = 0; band < bands; ++band, sums += W::kUnits) {
    for (std::size_t i = 0; i < W::kUnits; i += kWidth) {
      const Vector sum = load(sums + i) + load(&weights.band_bias[band][i]) + load(&by_frame[i]);
      store_inputs(hn::Max(sum, splat(0)), &rows[band][i]);
    }
  }
  constexpr std::size_t kTold = W::kUnits - W::kNeighbour;
  for (std::size_t band = 1; band < bands; ++band) {
    std::copy_n(&rows[band - 1][kTold], W::kNeighbour, &rows[band][W::kUnits]);
    if (band != kSpeechBands) {  // so that the bands of speech are the same at any rate
      std::copy_n(&rows[band][kTold], W::kNeighbour, &rows[band - 1][W::kUnits + W::kNeighbour]);
    }
  }
}

/// Steps the cell that hears all bands of speech, and fills the bands' context. Returns the logit
/// of speech.
HWY_INLINE float step_context(const W& weights, std::int16_t* heard, Network::State& state) {
  for (std::size_t band = 0; band < kSpeechBands; ++band) {
    std::copy_n(state.band_inputs[band].begin(), W::kShared, heard + band * W::kShared);
  }
  std::int16_t* inputs = state.context_inputs.data();
  std::int16_t* memory = inputs + W::kContextMemory;
  store_rectified(apply_once(weights.context_input, heard).data(), W::kContextMemory, inputs);
  step_cells<W::kContextMemory>(apply_once(weights.context_cell, inputs).data(), 1,
                                state.context_cells.data(), memory, 0);
  const auto context = apply_once(weights.context_output, memory);
  for (std::size_t band = 0; band < kBands; ++band) {
    for (std::size_t i = 0; i < W::kContext; i += kWidth) {
      store_inputs(load(&context[std::min(band, kSpeechBands - 1) * W::kContext + i]),
                   &state.band_inputs[band][W::kBandInputs - W::kContext + i]);
    }
  }
  return context[kSpeechBands * W::kContext];
}

float step_frame(const W& weights, const Features& features, std::size_t bands,
                 Network::State& state) {
  std::array<std::int16_t, kSpeechBands * W::kShared + Features::kPerFrame> heard;
  std::int16_t* frame = &heard[kSpeechBands * W::kShared];
  for (std::size_t i = 0; i < Features::kPerFrame; i += kWidth) {
    store_inputs(load(&features.frame[i]), frame + i);
  }
  describe(weights, features, frame, bands, state);
  return step_context(weights, heard.data(), state);
}

void step_bands(const W& weights, std::size_t bands, Network::State& state,
                Network::Outputs& outputs) {
  HWY_ALIGN std::array<float, kBands * 4 * W::kMemory> sums;
  std::int16_t* rows = state.band_inputs[0].data();
  apply<kBandsAtOnce, kBandRow>(weights.band_cell, rows, bands, sums.data());
  step_cells<W::kMemory>(sums.data(), bands, state.band_cells.data(), rows + W::kBandInputs,
                         kBandRow);

  std::array<std::int16_t, kBands * W::kUnits> hidden{};
  apply<kBandsAtOnce, kBandRow>(weights.hidden, rows, bands, sums.data());
  store_rectified(sums.data(), bands * W::kUnits, hidden.data());
  apply<kBandsAtOnce, W::kUnits>(weights.output, hidden.data(), bands, sums.data());
  for (std::size_t band = 0; band < bands; ++band) {
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      outputs[i][band] = sums[band * W::kOutputs + i];
    }
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(step_frame);
HWY_EXPORT(step_bands);

float Network::step(const Features& features) noexcept {
  outputs_due_ = true;
  return HWY_DYNAMIC_DISPATCH(step_frame)(*weights_, features, bands_, state_);
}

const Network::Outputs& Network::outputs() noexcept {
  if (std::exchange(outputs_due_, false)) {
    HWY_DYNAMIC_DISPATCH(step_bands)(*weights_, bands_, state_, outputs_);
  }
  return outputs_;
}

}  // namespace unecho
#endif
