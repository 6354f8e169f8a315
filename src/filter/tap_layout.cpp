#include "filter/tap_layout.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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

// A typical room: a direct sound, and reverberation that decays after it.
constexpr double kDirectWidthS = 0.002;
constexpr double kReverbLevel = 0.06;
constexpr double kReverbDecayS = 0.045;
constexpr double kEarlyDecayS = 0.016;    // before the direct sound
constexpr double kUnknownDecayS = 0.028;  // while it is not known where that lies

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

void TapLayout::fill_profile(std::optional<std::size_t> direct_lag,
                             std::span<float> profile) const noexcept {
  for (std::size_t tap = 0; tap < lags_.size(); ++tap) {
    const double after_s = grid_.hop_s * (static_cast<double>(lags_[tap]) -
                                          static_cast<double>(direct_lag.value_or(0)));
    const double direct = std::exp(-std::abs(after_s) / kDirectWidthS);
    const double reverb = std::exp(after_s < 0 ? after_s / kEarlyDecayS : -after_s / kReverbDecayS);
    const double density =
        direct_lag ? direct + kReverbLevel * reverb : std::exp(-after_s / kUnknownDecayS);
    const auto width = static_cast<double>(tap == 0 ? 1 : lags_[tap] - lags_[tap - 1]);
    std::fill_n(&profile[tap * channels_], channels_, static_cast<float>(density * width));
  }
  const float sum = std::accumulate(profile.begin(), profile.end(), 0.0F);
  for (float& share : profile) {
    share /= sum;
  }
}

}  // namespace unecho
