#include "network/noise_floor.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr double kSmoothingS = 0.04;
constexpr float kRisePerS = 0.5F;   // 2 dB
constexpr float kPatienceS = 2;     // above the floor for longer than this, it rises ever faster
constexpr double kSettlingS = 0.1;  // the first frames are partly empty
// A minimum lies below the mean, and further so in a band with few bins.
constexpr float kOneBinBias = 2.2F;

}  // namespace

NoiseFloor::NoiseFloor(const Grid& grid)
    : step_(grid.step(kSmoothingS)),
      hop_s_(static_cast<float>(grid.hop_s)),
      settling_frames_(grid.hops_in(kSettlingS)) {
  const Bands bands(grid);
  for (std::size_t band = 0; band < bands.count(); ++band) {
    bias_[band] = 1 + kOneBinBias / std::sqrt(bands.width_bins(band));
  }
}

void NoiseFloor::observe(const BandValues& power) noexcept {
  const float unsettled = state_.frames < settling_frames_ ? 1 : 0;
  state_.frames = std::min(state_.frames + 1, settling_frames_);
  vectorised([&] {
    UNECHO_INDEPENDENT
    for (std::size_t band = 0; band < kBands; ++band) {
      state_.smoothed[band] += step_ * (power[band] - state_.smoothed[band]);
      const float minimum = bias_[band] * state_.smoothed[band];
      const float waited = std::min(state_.above_s[band] / kPatienceS, 3.0F);
      const float rise = kRisePerS * hop_s_ * (1 + waited * waited * waited * waited);
      const float risen = (1 + rise) * state_.floor[band] + kTinyPower;
      state_.above_s[band] = risen < minimum ? state_.above_s[band] + hop_s_ : 0;
      state_.floor[band] = std::max(std::min(risen, minimum), unsettled * state_.smoothed[band]);
    }
  });
}

}  // namespace unecho
