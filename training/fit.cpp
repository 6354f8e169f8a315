// Fits the network to recorded calls with Adam, by back-propagation through a chunk at a time.
// training/native.py loads it as a shared library.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <random>
#include <vector>

#include "dsp/flush_denormals.hpp"
#include "gradient.hpp"
#include "unecho/export.h"

namespace unecho::training {
namespace {

using Eigen::Index;
using Flat = Eigen::Map<Eigen::ArrayXf>;

constexpr Index kParameters = sizeof(NetworkWeights) / sizeof(float);
constexpr Index kRowValues = (Cues::kPerBand + 3) * kSpeechBands + Cues::kPerFrame;
constexpr Index kChunkFrames = 50;
constexpr int kChunksPerStep = 16;
constexpr int kWarmUpSteps = 100;
constexpr int kReportSteps = 1000;
constexpr float kLongestGradient = 0.5F;
constexpr float kEmptyBand = -27;  // the log power of a band without bins

Flat flat(NetworkWeights& weights) { return {weights.input[0].data(), kParameters}; }

/// Unpacks rows as observe.cpp wrote them.
Chunk read_chunk(const Eigen::half* rows) {
  const Matrix values =
      Eigen::Map<const Eigen::MatrixX<Eigen::half>>(rows, kRowValues, kChunkFrames).cast<float>();
  const auto bands_at = [&values](Index first) -> Eigen::ArrayXf {
    const Matrix block = values.middleRows<kBandRows>(first);
    return Eigen::Map<const Eigen::ArrayXf>(block.data(), block.size());
  };
  Chunk chunk;
  chunk.band_cues.resize(kChunkFrames * kBandRows, Cues::kPerBand);
  for (Index cue = 0; cue < chunk.band_cues.cols(); ++cue) {
    chunk.band_cues.col(cue) = bands_at(cue * kBandRows);
  }
  chunk.frame_cues = values.middleRows<Cues::kPerFrame>(Cues::kPerBand * kBandRows).transpose();
  chunk.near = bands_at(kRowValues - 3 * kBandRows);
  chunk.residual = bands_at(kRowValues - 2 * kBandRows);
  chunk.error = bands_at(kRowValues - kBandRows);
  chunk.present = (chunk.error > kEmptyBand).cast<float>();
  return chunk;
}

class Adam {
 public:
  void step(Flat weights, Flat gradient, float rate) {
    gradient *= std::min(1.0F, kLongestGradient / gradient.matrix().norm());
    ++steps_;
    mean_ += std::max(0.1F, 1 / steps_) * (gradient - mean_);
    square_ += std::max(0.01F, 1 / steps_) * (gradient.square() - square_);
    weights -= rate * (mean_ / (square_.sqrt() + 1e-8F) + kWeightDecay * weights);
  }

 private:
  static constexpr float kWeightDecay = 0.003F;

  Eigen::ArrayXf mean_ = Eigen::ArrayXf::Zero(kParameters);
  Eigen::ArrayXf square_ = mean_;
  float steps_ = 0;
};

}  // namespace

/// Improves `weights`. `record` holds `frames` rows for each of `calls`.
extern "C" UNECHO_API void fit(NetworkWeights* weights, const Eigen::half* record, Index calls,
                               Index frames, int steps, float rate) {
  const FlushDenormals flush;
  std::mt19937 random(static_cast<unsigned>(steps));
  const auto below = [&random](Index end) {
    return std::uniform_int_distribution<Index>(0, end - 1)(random);
  };
  // All calls are under way, each with its memory, and every step continues a few of them.
  std::vector<Memory> memories(static_cast<std::size_t>(calls));
  std::vector<Index> next_chunk(memories.size());
  std::generate(next_chunk.begin(), next_chunk.end(), [&] { return below(frames / kChunkFrames); });

  Adam adam;
  Eigen::Array3f losses = Eigen::Array3f::Zero();
  for (int step = 1; step <= steps; ++step) {
    NetworkWeights gradient{};
    for (int i = 0; i < kChunksPerStep; ++i) {
      const Index call = below(calls);
      const Index first_frame = call * frames + next_chunk[call] * kChunkFrames;
      const Chunk chunk = read_chunk(record + first_frame * kRowValues);
      losses += add_gradient(*weights, chunk, memories[call], gradient);
      if (++next_chunk[call] == frames / kChunkFrames) {
        next_chunk[call] = 0;
        memories[call] = {};
      }
    }
    flat(gradient) /= kChunksPerStep;
    const double warm_up = std::min(1.0, static_cast<double>(step) / kWarmUpSteps);
    const double decay = 0.51 + 0.49 * std::cos(std::numbers::pi * step / steps);
    adam.step(flat(*weights), flat(gradient), static_cast<float>(rate * warm_up * decay));
    if (step % kReportSteps == 0) {
      losses /= kReportSteps * kChunksPerStep;
      std::fprintf(stderr, "step %d: losses %.5f %.6f %.4f\n", step, losses[0], losses[1],
                   losses[2]);
      losses.setZero();
    }
  }
}

}  // namespace unecho::training
