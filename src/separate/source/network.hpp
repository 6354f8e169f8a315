#pragma once

#include <array>
#include <cstddef>

#include "dsp/bands.hpp"
#include "separate/source/cues.hpp"

namespace unecho {

/// A layer's weights, as [input][output].
template <std::size_t Inputs, std::size_t Outputs>
using Weights = std::array<std::array<float, Outputs>, Inputs>;

/// All bands share one small recurrent cell. A second cell listens to all of them, and gives its
/// state back to each as context. training/gradient.cpp is the same network.
struct NetworkWeights {
  static constexpr std::size_t kUnits = 16;
  static constexpr std::size_t kContextUnits = 24;
  static constexpr std::size_t kZones = kSpeechBands / kLanes;
  static constexpr std::size_t kContextInputs = kZones * kUnits + Cues::kPerFrame + kContextUnits;

  Weights<Cues::kPerBand, kUnits> input;
  Weights<kUnits, kSpeechBands> input_bias;  ///< For each band. Higher bands use the last.
  /// Like `cell` and `context_out`, the last row is a bias. Outputs: gates, then candidates.
  Weights<kContextInputs + 1, 2 * kContextUnits> context_cell;
  /// Biases for `cell`, then for `hidden`.
  Weights<kContextUnits + 1, 3 * kUnits> context_out;
  /// Inputs: the band's own units, the sum of its neighbours', and its state.
  Weights<3 * kUnits, 2 * kUnits> cell;
  Weights<2 * kUnits, kUnits> hidden;  ///< Inputs: the band's own units and its new state.
  Weights<kUnits + 1, 2> output;
};

/// The weights that training/ made.
extern const NetworkWeights kTrainedWeights;

/// What the error consists of, in each band. Both are logits.
struct SourceEstimate {
  BandValues residual_share{};  ///< The part of its power that is echo.
  BandValues near_gain{};       ///< The gain that best leaves the near end alone in it.
};

/// Tells the near end from residual echo. Allocates nothing.
class Network {
 public:
  Network(const NetworkWeights& weights, std::size_t bands) : weights_(&weights), bands_(bands) {}

  /// The result is valid until the next call.
  const SourceEstimate& step(const Cues& cues) noexcept;

  void reset() noexcept { state_ = {}; }

  struct State {
    /// As `NetworkWeights::cell` takes them. Only the last third is carried from frame to frame.
    alignas(kLanes *
            sizeof(float)) std::array<BandValues, 3 * NetworkWeights::kUnits> cell_inputs{};
    std::array<float, NetworkWeights::kContextUnits> context{};
  };

 private:
  const NetworkWeights* weights_;
  std::size_t bands_;
  State state_;
  SourceEstimate estimate_;
};

}  // namespace unecho
