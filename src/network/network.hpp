#pragma once

#include <array>
#include <cstddef>

#include "dsp/bands.hpp"
#include "network/features.hpp"
#include "network/weights.hpp"

namespace unecho {

/// The recurrent network, one step at a time. Allocates nothing.
class Network {
 public:
  /// `weights` must outlive the network.
  Network(const NetworkWeights& weights, std::size_t bands) : weights_(&weights), bands_(bands) {}

  /// Rows of `Outputs::band`. A gain has a logit, and then a weight for each of the BinFeatures.
  static constexpr std::size_t kEchoGain = 0;
  static constexpr std::size_t kNoiseGain = kEchoGain + 1 + BinFeatures::kCount;
  static constexpr std::size_t kResidualShare = kNoiseGain + 1 + BinFeatures::kCount;  // a logit
  static constexpr std::size_t kComfortLevel = kResidualShare + 1;                     // a logit
  static constexpr std::size_t kMisfit = kComfortLevel + 1;  // a natural logarithm

  struct Outputs {
    alignas(kLanes * sizeof(float)) std::array<BandValues, NetworkWeights::kOutputs> band{};
    float speech = 0;  ///< A logit.
  };

  void step(const Features& features) noexcept;
  [[nodiscard]] const Outputs& outputs() const noexcept { return outputs_; }

  void reset() noexcept { state_ = {}; }

  struct State {
    /// As `band_cell` takes them. Only the last, its own state, are carried from step to step.
    alignas(kLanes * sizeof(float))
        std::array<BandValues, NetworkWeights::kBandInputs + NetworkWeights::kMemory> band_inputs{};
    std::array<BandValues, NetworkWeights::kMemory> band_cells{};
    std::array<float, 2 * NetworkWeights::kContextMemory> context_inputs{};
    std::array<float, NetworkWeights::kContextMemory> context_cells{};
  };

 private:
  const NetworkWeights* weights_;
  std::size_t bands_;
  State state_;
  Outputs outputs_;
};

}  // namespace unecho
