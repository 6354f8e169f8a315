#include "network/weights.hpp"

#include <algorithm>
#include <stdexcept>
#include <type_traits>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

constexpr std::int16_t kTrained[] = {
#include "network/trained_weights.inc"
};

template <typename Rows>
void unpack(std::span<const std::int16_t>& values, Rows& rows) {
  for (auto& row : rows) {
    if (values.size() < row.size()) {
      throw std::invalid_argument("the network has more weights than were given");
    }
    const auto given = take_front(values, row.size());
    std::transform(given.begin(), given.end(), row.begin(), [](std::int16_t value) {
      if constexpr (std::is_same_v<typename Rows::value_type::value_type, float>) {
        return NetworkWeights::kUnit * value;
      } else {
        return value;
      }
    });
  }
}

}  // namespace

NetworkWeights::NetworkWeights(std::span<const std::int16_t> values) {
  const auto unpack_all = [&values](auto&... layers) { (unpack(values, layers), ...); };
  unpack_all(frame_input, context_input, context_cell, context_output, band_bias, band_input,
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
