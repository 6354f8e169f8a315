#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "dsp/bands.hpp"
#include "network/features.hpp"
#include "network/weights.hpp"

namespace unecho {

/// The recurrent network, one step at a time. Allocates nothing.
class Network {
 public:
  /// `weights` must outlive the network.
  Network(const NetworkWeights& weights, std::size_t bands)
      : weights_(&weights), bands_(std::max(padded(bands), kSpeechBands)) {}

  /// Rows of the `Outputs`. A gain has a logit, and then a weight for each of the BinFeatures.
  static constexpr std::size_t kEchoGain = 0;
  static constexpr std::size_t kNoiseGain = kEchoGain + 1 + BinFeatures::kCount;
  static constexpr std::size_t kResidualShare = kNoiseGain + 1 + BinFeatures::kCount;  // a logit
  static constexpr std::size_t kComfortLevel = kResidualShare + 1;                     // a logit
  static constexpr std::size_t kMisfit = kComfortLevel + 1;  // a natural logarithm

  using Outputs = std::array<BandValues, kMisfit + 1>;

  /// Returns the logit of speech.
  float step(const Features& features) noexcept;
  /// The bands' own layers run only in the steps in which these are asked for.
  [[nodiscard]] const Outputs& outputs() noexcept;

  void reset() noexcept { state_ = {}; }

  /// Layers take 16-bit integers, of which this many make 1.
  static constexpr float kOne = 1024;

  /// The inputs of each LSTM, which end with its last outputs, and its cells.
  struct State {
    using W = NetworkWeights;
    std::array<std::array<std::int16_t, W::kBandInputs + W::kMemory>, kBands> band_inputs{};
    std::array<float, kBands * W::kMemory> band_cells{};
    std::array<std::int16_t, 2 * W::kContextMemory> context_inputs{};
    std::array<float, W::kContextMemory> context_cells{};
  };

 private:
  const NetworkWeights* weights_;
  std::size_t bands_;  // the context hears every band of speech, also those that a low rate lacks
  State state_;
  alignas(kLanes * sizeof(float)) Outputs outputs_{};
  bool outputs_due_ = false;
};

}  // namespace unecho
