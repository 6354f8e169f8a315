#include "stream/echo_locator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

/// Shorter finds a move sooner, and longer finds a fainter echo.
constexpr double kVoteMemoryS = 0.75;
/// The votes are looked at about ten times a second.
constexpr std::int64_t kVotesPerLook = 6;

/// How far off a lag found by fingerprints can be.
constexpr double kErrorMs = 16;
/// The longest lag at which a chain finds the echo by itself.
constexpr double kLongestLagMs = 1050;
/// Where the echo is put when the chains have no lag to go back to.
constexpr double kComfortableLagMs = 64;

/// The prints in a full queue, and one more for rounding at each end.
std::size_t prints_in(double seconds) {
  return static_cast<std::size_t>(1000 * seconds / kFingerprintMs) + 3;
}

}  // namespace

EchoLocator::EchoLocator(const Settings& settings, double queue_s)
    : far_frames_per_ms_(settings.far_sample_rate_hz / 1000.0),
      mic_samples_per_ms_(settings.sample_rate_hz * settings.mic_channels / 1000.0),
      far_printer_(settings.far_sample_rate_hz, settings.far_channels),
      far_prints_(static_cast<std::int64_t>(prints_in(queue_s))),
      mic_printer_(settings.sample_rate_hz, settings.mic_channels),
      candidates_(prints_in(queue_s)),
      votes_(candidates_.size(), kVoteMemoryS) {
  if (settings.delay_samples || settings.paper) {
    fixed_delay_ms_ = 1000.0 * settings.delay_samples.value_or(0) / settings.sample_rate_hz;
  }
}

void EchoLocator::play(std::span<const float> far) noexcept {
  while (!far.empty()) {
    if (const auto print = far_printer_.observe(far)) {
      far_prints_.write(std::span(&*print, 1));
    }
  }
}

void EchoLocator::capture(std::span<const float> mic, std::int64_t begin) noexcept {
  const double begin_ms = static_cast<double>(begin) / far_frames_per_ms_;
  far_prints_.release(
      std::min(static_cast<std::int64_t>(begin_ms / kFingerprintMs), far_prints_.end()));
  mic_samples_ += std::ssize(mic);
  while (!mic.empty()) {
    if (const auto print = mic_printer_.observe(mic)) {
      const std::int64_t first = far_prints_.begin();
      const auto far = std::span(candidates_).first(far_prints_.end() - first);
      far_prints_.read(first, far);
      votes_.vote(*print, far, mic_prints_++ - first);
      ++new_votes_;
    }
  }
}

std::optional<std::int64_t> EchoLocator::better_position(std::int64_t position,
                                                         const Stats& echo) noexcept {
  if (new_votes_ < kVotesPerLook) {
    return std::nullopt;
  }
  new_votes_ = 0;

  const double known_ms = echo.delay_ms.value_or(fixed_delay_ms_.value_or(0));
  double shortest_ms = echo.echo_present ? -kErrorMs : kErrorMs;
  double longest_ms = std::max(kLongestLagMs, known_ms + 2 * kErrorMs);
  if (fixed_delay_ms_ && !echo.echo_present) {
    shortest_ms = known_ms - kErrorMs;
    longest_ms = known_ms + 2 * kErrorMs;
  }
  // The votes count lags from the start of each stream; the chains from where far is being read.
  const double now_ms = static_cast<double>(mic_samples_) / mic_samples_per_ms_;
  const double reading_lag_ms = now_ms - static_cast<double>(position) / far_frames_per_ms_;
  const LagVotes::Peak found = votes_.best();
  if (!found.beats(
          votes_.best_between(reading_lag_ms + shortest_ms, reading_lag_ms + longest_ms))) {
    return std::nullopt;
  }
  const double lag_ms = fixed_delay_ms_ || known_ms > 2 * kErrorMs ? known_ms : kComfortableLagMs;
  return std::llround((now_ms - found.lag_ms + lag_ms) * far_frames_per_ms_);
}

void EchoLocator::forget() noexcept {
  if (std::exchange(new_votes_, 0) > 0) {
    votes_.reset();
  }
}

void EchoLocator::reset() noexcept {
  far_printer_.reset();
  far_prints_.reset();
  mic_printer_.reset();
  votes_.reset();
  mic_samples_ = mic_prints_ = new_votes_ = 0;
}

}  // namespace unecho
