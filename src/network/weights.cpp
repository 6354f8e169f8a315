#include "network/weights.hpp"

#include <algorithm>
#include <stdexcept>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

constexpr std::int16_t kTrained[] = {
#include "network/trained_weights.inc"
};

std::span<const std::int16_t> take_weights(std::span<const std::int16_t>& values,
                                           std::size_t count) {
  if (values.size() < count) {
    throw std::invalid_argument("the network has more weights than were given");
  }
  return take_front(values, count);
}

float take_size(std::span<const std::int16_t>& values) {
  return static_cast<float>(take_weights(values, 1)[0]) / 2048;
}

template <typename Weight, std::size_t kInputs, std::size_t kOutputs>
void fill_layer(std::span<const std::int16_t>& values, Layer<Weight, kInputs, kOutputs>& layer) {
  constexpr std::size_t kTile = Layer<Weight, kInputs, kOutputs>::kTile;
  for (std::size_t out = 0; out < kOutputs; ++out) {
    const auto row = take_weights(values, kInputs);
    for (std::size_t in = 0; in < kInputs; ++in) {
      const std::size_t pair = out / kTile * kInputs / 2 + in / 2;
      layer.weights[2 * (pair * kTile + out % kTile) + in % 2] = static_cast<Weight>(row[in]);
    }
    layer.scale[out] = take_size(values) / layer.kLargest;
    layer.bias[out] = take_size(values);
  }
}

}  // namespace

NetworkWeights::NetworkWeights(std::span<const std::int16_t> values) {
  const auto fill_all = [&values](auto&... layers) { (fill_layer(values, layers), ...); };
  fill_all(frame_input, context_input, context_cell, context_output, band_input, band_cell, hidden,
           output);
  for (auto& biases : band_bias) {
    std::generate(biases.begin(), biases.end(), [&values] { return take_size(values); });
  }
  if (!values.empty()) {
    throw std::invalid_argument("the network has fewer weights than were given");
  }
}

const NetworkWeights& trained_weights() {
  static const NetworkWeights weights(kTrained);
  return weights;
}

}  // namespace unecho
