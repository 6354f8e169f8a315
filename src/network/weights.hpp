#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/bands.hpp"
#include "network/bin_features.hpp"
#include "network/features.hpp"

namespace unecho {

/// A linear layer with integer weights. Each output has a scale of its own.
template <typename Weight, std::size_t Inputs, std::size_t Outputs>
struct Layer {
  /// So that no sum overflows 32 bits.
  static constexpr int kLargest = sizeof(Weight) == 1 ? 127 : 1023;
  static_assert(Inputs * kLargest < 0x10000);
  static constexpr std::size_t kTile = 16;  ///< Outputs that are summed together.
  static_assert(Inputs % 2 == 0 && Outputs % kTile == 0);

  /// In the order of use: by tile, by pair of inputs, by output, and within the pair.
  alignas(2 * kTile) std::array<Weight, Inputs * Outputs> weights;
  std::array<float, Outputs> scale;
  std::array<float, Outputs> bias;
};

/// Nearly all weights are used once in a step, so fetching them is most of their cost.
template <std::size_t Inputs, std::size_t Outputs>
using FrameLayer = Layer<std::int8_t, Inputs, Outputs>;
/// The few that every band uses stay in the cache, and matter most.
template <std::size_t Inputs, std::size_t Outputs>
using BandLayer = Layer<std::int16_t, Inputs, Outputs>;

/// All bands share one small LSTM. A larger one hears them all, and gives each some context.
/// training/model.py is the same network, and writes the layers in this order.
struct NetworkWeights {
  static constexpr std::size_t kUnits = 32;     ///< That describe a band.
  static constexpr std::size_t kShared = 8;     ///< Of those, the first go to the context,
  static constexpr std::size_t kNeighbour = 4;  ///< and the last to each neighbour.
  static constexpr std::size_t kContextMemory = 96;
  static constexpr std::size_t kContext = 8;  ///< That a band gets back.
  static constexpr std::size_t kMemory = 16;  ///< Of a band.
  static constexpr std::size_t kBandInputs = kUnits + 2 * kNeighbour + kContext;
  static constexpr std::size_t kOutputs = 16;

  /// Takes for each output of a layer its weights, the size that `kLargest` stands for,
  /// and its bias. Sizes and biases are in 2048ths. Throws std::invalid_argument unless there is
  /// one value for each.
  explicit NetworkWeights(std::span<const std::int16_t> values);

  FrameLayer<Features::kPerFrame, kUnits> frame_input;
  FrameLayer<kSpeechBands * kShared + Features::kPerFrame, kContextMemory> context_input;
  /// An LSTM's inputs end with its state. Outputs: input gates, forget gates, candidates, output
  /// gates.
  FrameLayer<2 * kContextMemory, 4 * kContextMemory> context_cell;
  /// Each band's context, then the logit of speech, then padding.
  FrameLayer<kContextMemory, (kSpeechBands + 2) * kContext> context_output;
  BandLayer<Features::kPerBand, kUnits> band_input;
  BandLayer<kBandInputs + kMemory, 4 * kMemory> band_cell;
  BandLayer<kBandInputs + kMemory, kUnits> hidden;
  BandLayer<kUnits, kOutputs> output;
  std::array<std::array<float, kUnits>, kBands> band_bias;
};

/// The weights that training/ made. The first call unpacks them.
[[nodiscard]] const NetworkWeights& trained_weights();

}  // namespace unecho
