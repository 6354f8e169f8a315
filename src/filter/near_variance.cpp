#include "filter/near_variance.hpp"

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr float kOverlapFactor = 3.3F;  // neighbouring frames are not independent evidence
constexpr double kNearPowerS = 0.011;
constexpr float kNeighbourShare = 0.25F;  // of each bin beside
constexpr float kLeastNearShare = 0.2F;   // some residual is always beyond the model

}  // namespace

NearVariance::NearVariance(const Grid& grid)
    : bands_(grid),
      step_(grid.step(kNearPowerS)),
      error_power_(padded(grid.bins) + 2),
      share_(padded(grid.bins)),
      variance_(padded(grid.bins)) {}

void NearVariance::observe(const Spectrum& error, const BandValues& residual_share) noexcept {
  vectorised([&] {
    const std::size_t bins = variance_.size();
    for (std::size_t bin = 0; bin < bins; ++bin) {
      error_power_[bin + 1] = error.power(bin);
    }
    bands_.spread(residual_share, share_);
    const float step = step_;
    float* __restrict variance = variance_.data();
    UNECHO_INDEPENDENT
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const float power = (1 - 2 * kNeighbourShare) * error_power_[bin + 1] +
                          kNeighbourShare * (error_power_[bin] + error_power_[bin + 2]);
      // Only a sure verdict counts: the network takes some of near-end music for echo.
      const float echo_share = share_[bin] * share_[bin] * share_[bin];
      const float near_share = 1 - smaller(echo_share, 1 - kLeastNearShare);
      variance[bin] += step * (kOverlapFactor * near_share * power - variance[bin]);
    }
  });
}

}  // namespace unecho
