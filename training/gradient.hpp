#pragma once

#include <Eigen/Core>

#include "separate/source/network.hpp"

namespace unecho::training {

using Matrix = Eigen::MatrixXf;

inline constexpr Eigen::Index kBandRows = kSpeechBands;  ///< For each frame.

/// A stretch of one call. Matrices over bands have a row for each frame and band, frame by frame.
struct Chunk {
  Matrix band_cues;
  Matrix frame_cues;
  Eigen::ArrayXf present;  ///< 1 for a band below the Nyquist frequency, else 0.
  // Natural logarithms of powers, relative to the call's mean.
  Eigen::ArrayXf near;
  Eigen::ArrayXf residual;
  Eigen::ArrayXf error;
};

/// What the network carries from one chunk of a call to the next.
struct Memory {
  Matrix context = Matrix::Zero(1, NetworkWeights::kContextUnits);
  Matrix bands = Matrix::Zero(kSpeechBands, NetworkWeights::kUnits);
};

/// Runs the network over `chunk`, and adds the loss's gradient to `gradient`. Returns the loss's
/// three terms: the errors of the echo's share, of the output's loudness and of its waveform.
Eigen::Array3f add_gradient(const NetworkWeights& weights, const Chunk& chunk, Memory& memory,
                            NetworkWeights& gradient);

}  // namespace unecho::training
