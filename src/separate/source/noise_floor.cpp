#include "separate/source/noise_floor.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr double kSmoothingS = 0.04;
constexpr double kRiseDbPerS = 3;
constexpr double kSettlingS = 0.1;  // the first frames are partly empty
// A minimum lies below the mean, and further so in a band with few bins.
constexpr float kOneBinBias = 2.2F;

}  // namespace

NoiseFloor::NoiseFloor(const Grid& grid)
    : step_(grid.step(kSmoothingS)),
      rise_(static_cast<float>(std::pow(10, kRiseDbPerS * grid.hop_s / 10))),
      settling_frames_(grid.hops_in(kSettlingS)) {
  const Bands bands(grid);
  for (std::size_t band = 0; band < bands.count(); ++band) {
    bias_[band] = 1 + kOneBinBias / std::sqrt(bands.width_bins(band));
  }
}

void NoiseFloor::observe(const BandValues& power) noexcept {
  const bool settled = state_.frames >= settling_frames_;
  state_.frames += settled ? 0 : 1;
  for (std::size_t band = 0; band < kBands; ++band) {
    state_.smoothed[band] += step_ * (power[band] - state_.smoothed[band]);
    const float minimum = bias_[band] * state_.smoothed[band];
    const float risen = rise_ * state_.floor[band] + kTinyPower;
    state_.floor[band] = settled ? std::min(risen, minimum) : state_.smoothed[band];
  }
}

}  // namespace unecho
