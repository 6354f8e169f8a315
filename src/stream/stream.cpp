#include "stream/stream.hpp"

#include <algorithm>
#include <cstdlib>

namespace unecho {

Stream::Stream(const Settings& settings)
    : settings_(settings), blocks_(settings), playback_(settings) {}

Stats Stream::stats() const noexcept {
  Stats stats = blocks_.stats();
  playback_.add_counts(stats);
  return stats;
}

void Stream::reset() noexcept {
  blocks_.reset();
  playback_.reset();
}

/// Between different rates, the blocks may differ by one sample of the lower rate.
bool Stream::cover_same_time(std::int64_t far_samples, std::int64_t mic_samples) const noexcept {
  const int rate_hz = settings_.sample_rate_hz;
  const int far_rate_hz = settings_.far_sample_rate_hz;
  const std::int64_t difference = far_samples / settings_.far_channels * rate_hz -
                                  mic_samples / settings_.mic_channels * far_rate_hz;
  return std::abs(difference) <= (rate_hz == far_rate_hz ? 0 : std::max(rate_hz, far_rate_hz));
}

}  // namespace unecho
