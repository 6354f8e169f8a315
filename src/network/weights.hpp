#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/bands.hpp"
#include "network/bin_features.hpp"
#include "network/features.hpp"

namespace unecho {

/// A layer's weights, as [input][output]. The last row is a bias.
template <typename Value, std::size_t Inputs, std::size_t Outputs>
using Layer = std::array<std::array<Value, Outputs>, Inputs + 1>;

/// The same at 16 bits, in words whose upper half belongs to the second half of the outputs.
template <std::size_t Inputs, std::size_t Outputs>
using PackedLayer = Layer<std::int32_t, Inputs, Outputs / 2>;

/// All bands share one small LSTM. A larger one hears them all, and gives each some context.
/// training/model.py is the same network, and writes the layers in this order.
struct NetworkWeights {
  /// Weights are stored as whole multiples of this. The layers that have one input vector stay so,
  /// because fetching their weights takes longer than using them.
  static constexpr float kUnit = 1.0F / 2048;

  static constexpr std::size_t kUnits = 32;     ///< That describe a band.
  static constexpr std::size_t kShared = 8;     ///< Of those, the first go to the context,
  static constexpr std::size_t kNeighbour = 4;  ///< and the last to each neighbour.
  static constexpr std::size_t kContextMemory = 96;
  static constexpr std::size_t kContext = 8;  ///< That a band gets back.
  static constexpr std::size_t kMemory = 16;  ///< Of a band.
  static constexpr std::size_t kBandInputs = kUnits + 2 * kNeighbour + kContext;
  static constexpr std::size_t kOutputs = 16;

  /// Throws std::invalid_argument unless there is one value for each weight.
  explicit NetworkWeights(std::span<const std::int16_t> values);

  PackedLayer<Features::kPerFrame, kUnits> frame_input;
  PackedLayer<kShared * kSpeechBands + Features::kPerFrame, kContextMemory> context_input;
  /// An LSTM's inputs end with its state. Outputs: input gates, forget gates, candidates, output
  /// gates.
  PackedLayer<2 * kContextMemory, 4 * kContextMemory> context_cell;
  /// Context by context and within that band by band, then the logit of speech, then padding.
  PackedLayer<kContextMemory, (kContext + 1) * kSpeechBands> context_output;

  std::array<std::array<float, kSpeechBands>, kUnits> band_bias;  ///< Higher bands use the last.
  Layer<float, Features::kPerBand, kUnits> band_input;
  Layer<float, kBandInputs + kMemory, 4 * kMemory> band_cell;
  Layer<float, kBandInputs + kMemory, kUnits> hidden;
  Layer<float, kUnits, kOutputs> output;
};

/// The weights that training/ made. The first call unpacks them.
[[nodiscard]] const NetworkWeights& trained_weights();

}  // namespace unecho
