#include "filter/tap_layout.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr double kDenseS = 0.08;
constexpr double kSecondTailS = 0.192;

// These share a block of the covariance. Joining more gains under 0.3 dB, at a square's cost.
constexpr double kJointS = 0.112;
constexpr std::size_t kJointChannels = 2;

// The tail is whole up to the first frequency, and falls with frequency from there on.
constexpr double kWholeTailHz = 2000;
constexpr double kTailSlope = 0.6;  // as a power of the frequency
constexpr double kShortestTailS = 0.056;

}  // namespace

TapLayout::TapLayout(const Grid& grid, std::size_t channels, std::size_t tail_hops)
    : grid_(grid),
      channels_(channels),
      dense_taps_(std::min(tail_hops, grid.hops_in(kDenseS))),
      joint_hops_(grid.hops_in(kJointS)) {
  const std::size_t sparse_step = grid.half_frame_hops();
  for (std::size_t lag = 0; lag < tail_hops; lag += lags_.size() < dense_taps_ ? 1 : sparse_step) {
    lags_.push_back(lag);
  }
}

TapLayout TapLayout::second(const Grid& grid, std::size_t channels, std::size_t tail_hops) {
  TapLayout layout(grid, std::min(channels, kJointChannels),
                   std::min(tail_hops, grid.hops_in(kSecondTailS)));
  layout.joint_hops_ = 0;
  return layout;
}

std::optional<std::size_t> TapLayout::tap_at(std::ptrdiff_t lag) const noexcept {
  const auto found = std::find(lags_.begin(), lags_.end(), static_cast<std::size_t>(lag));
  if (found == lags_.end()) {
    return std::nullopt;
  }
  return static_cast<std::size_t>(found - lags_.begin());
}

std::vector<std::size_t> TapLayout::references_per_group() const {
  std::vector<std::size_t> counts;
  for (std::size_t bin = 0; bin < grid_.bins; bin += kLanes) {
    const double hz = std::max(kWholeTailHz, static_cast<double>(bin) * grid_.bin_hz);
    const double tail_hops =
        std::max(static_cast<double>(lags_.back() + 1) * std::pow(kWholeTailHz / hz, kTailSlope),
                 kShortestTailS / grid_.hop_s);
    const auto taps = std::count_if(lags_.begin(), lags_.end(), [tail_hops](std::size_t lag) {
      return static_cast<double>(lag) < tail_hops;
    });
    counts.push_back(static_cast<std::size_t>(taps) * channels_);
  }
  return counts;
}

std::vector<std::size_t> TapLayout::blocks() const {
  const std::size_t pairs = (channels_ + kJointChannels - 1) / kJointChannels;
  std::vector<std::size_t> blocks;
  std::size_t first = 0;
  for (const std::size_t lag : lags_) {
    first += lag > 0 && lag >= joint_hops_ ? pairs : 0;
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      blocks.push_back(first + channel / kJointChannels);
    }
  }
  return blocks;
}

}  // namespace unecho
