#include "delay/coarse_search.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

/// How much faster than real time the buffer is worked through, which bounds the cost of a hop.
constexpr std::size_t kFarPerMic = 32;
constexpr std::int64_t kVotesPerLook = 6;
/// A sound that repeats matches at several offsets. Those that a device can have are likeliest.
constexpr double kLikelyDelayMs = 1000;

}  // namespace

CoarseSearch::CoarseSearch(int sample_rate_hz, double behind_s, double ahead_s, double memory_s)
    : samples_per_ms_(sample_rate_hz / 1000.0),
      behind_(std::llround(behind_s * sample_rate_hz)),
      most_prints_(static_cast<std::size_t>(1000 * (behind_s + ahead_s) / kFingerprintMs) + 2),
      far_printer_(sample_rate_hz),
      mic_printer_(sample_rate_hz),
      prints_(2 * most_prints_),
      votes_(most_prints_, memory_s),
      samples_(static_cast<std::size_t>(kFingerprintMs * samples_per_ms_)),
      scratch_(samples_.size()) {}

std::optional<double> CoarseSearch::observe(const RenderBuffer& buffer,
                                            std::span<const float> mic) noexcept {
  if (!running_ || buffer.revised_from() < printed_to_) {
    start(buffer, buffer.time() - static_cast<std::int64_t>(mic.size()));
  }
  std::optional<double> offset;
  while (!mic.empty()) {
    const auto print = mic_printer_.observe(mic);
    if (!print) {
      continue;
    }
    print_far(buffer);
    votes_.vote(*print, std::span(prints_).subspan(first_, end_ - first_),
                mic_prints_++ - dropped_prints_);
    if (mic_prints_ % kVotesPerLook == 0) {
      const double head_ms =
          static_cast<double>(buffer.time() - buffer.head() - origin_) / samples_per_ms_;
      const LagVotes::Peak anywhere = votes_.best();
      const LagVotes::Peak likely = votes_.best_between(head_ms, head_ms + kLikelyDelayMs);
      if (const LagVotes::Peak peak = anywhere.beats(likely) ? anywhere : likely; peak.is_echo()) {
        offset = static_cast<double>(origin_) + peak.lag_ms * samples_per_ms_;
      }
    }
  }
  return offset;
}

void CoarseSearch::start(const RenderBuffer& buffer, std::int64_t time) noexcept {
  far_printer_.reset();
  mic_printer_.reset();
  votes_.reset();
  running_ = true;
  printed_to_ = buffer.head() - behind_;
  origin_ = time - printed_to_;
  mic_prints_ = dropped_prints_ = 0;
  first_ = end_ = 0;
}

void CoarseSearch::print_far(const RenderBuffer& buffer) noexcept {
  const auto step = static_cast<std::int64_t>(samples_.size());
  for (std::size_t i = 0; i < kFarPerMic && printed_to_ + step <= buffer.end(); ++i) {
    buffer.read_mix(printed_to_, samples_, scratch_);
    printed_to_ += step;
    for (std::span<const float> rest = samples_; !rest.empty();) {
      const auto print = far_printer_.observe(rest);
      if (!print) {
        continue;
      }
      if (end_ - first_ == most_prints_) {
        ++first_;
        ++dropped_prints_;
      }
      if (end_ == prints_.size()) {
        std::shift_left(prints_.begin(), prints_.end(), static_cast<std::ptrdiff_t>(first_));
        end_ -= first_;
        first_ = 0;
      }
      prints_[end_++] = *print;
    }
  }
}

}  // namespace unecho
