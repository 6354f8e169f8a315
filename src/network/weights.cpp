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

template <std::size_t kSize>
void fill_row(std::span<const std::int16_t>& values, std::array<float, kSize>& row) {
  const auto given = take_weights(values, kSize);
  std::transform(given.begin(), given.end(), row.begin(),
                 [](float value) { return NetworkWeights::kUnit * value; });
}

template <std::size_t kSize>
void fill_row(std::span<const std::int16_t>& values, std::array<std::int32_t, kSize>& row) {
  const auto lower = take_weights(values, kSize);
  const auto upper = take_weights(values, kSize);
  for (std::size_t i = 0; i < kSize; ++i) {
    row[i] = upper[i] * 0x10000 + static_cast<std::uint16_t>(lower[i]);
  }
}

template <typename Rows>
void fill_layer(std::span<const std::int16_t>& values, Rows& rows) {
  for (auto& row : rows) {
    fill_row(values, row);
  }
}

}  // namespace

NetworkWeights::NetworkWeights(std::span<const std::int16_t> values) {
  const auto fill_all = [&values](auto&... layers) { (fill_layer(values, layers), ...); };
  fill_all(frame_input, context_input, context_cell, context_output, band_bias, band_input,
           band_cell, hidden, output);
  if (!values.empty()) {
    throw std::invalid_argument("the network has fewer weights than were given");
  }
}

const NetworkWeights& trained_weights() {
  static const NetworkWeights weights(kTrained);
  return weights;
}

}  // namespace unecho
