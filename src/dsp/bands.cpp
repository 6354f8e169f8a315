#include "dsp/bands.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr double kRumbleBelowHz = 55;  // keeps the pitch of the deepest voices
constexpr double kNarrowBandHz = 62.5;
constexpr std::size_t kNarrowBands = 12;
constexpr double kTopHz = 24000;

double lower_edge_hz(std::size_t band) {
  const auto between = [band](std::size_t first, double low, std::size_t last, double high) {
    const double part = static_cast<double>(band - first) / static_cast<double>(last - first);
    return low * std::pow(high / low, part);
  };
  if (band <= kNarrowBands) {
    return kRumbleBelowHz + kNarrowBandHz * static_cast<double>(band);
  }
  return band <= kSpeechBands
             ? between(kNarrowBands, lower_edge_hz(kNarrowBands), kSpeechBands, kSpeechTopHz)
             : between(kSpeechBands, kSpeechTopHz, kBands, kTopHz);
}

}  // namespace

Bands::Bands(const Grid& grid) {
  for (; count_ < kBands && grid.bins_below(lower_edge_hz(count_)) + 2 < grid.bins; ++count_) {
    first_[count_] = grid.bins_below(lower_edge_hz(count_));
    // With short frames, neighbouring bands share a bin.
    end_[count_] = std::max(first_[count_] + 1, grid.bins_below(lower_edge_hz(count_ + 1)));
  }
  end_[count_ - 1] = grid.bins;
}

BandValues Bands::sum(const Floats& per_bin) const noexcept {
  BandValues sums{};
  for (std::size_t band = 0; band < count_; ++band) {
    sums[band] = std::reduce(per_bin.data() + first_[band], per_bin.data() + end_[band]);
  }
  return sums;
}

void Bands::spread(const BandValues& values, Floats& per_bin) const noexcept {
  std::fill_n(per_bin.begin(), first_[0], values[0]);
  for (std::size_t band = 0; band < count_; ++band) {
    // Whole vectors are faster than exact runs. The next band overwrites what is too much.
    std::size_t bin = first_[band];
    for (; bin < end_[band] && bin + kLanes <= per_bin.size(); bin += kLanes) {
      std::fill_n(&per_bin[bin], kLanes, values[band]);
    }
    for (; bin < end_[band]; ++bin) {
      per_bin[bin] = values[band];
    }
  }
}

}  // namespace unecho
