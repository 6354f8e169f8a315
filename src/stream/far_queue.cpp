#include "stream/far_queue.hpp"

#include <algorithm>

namespace unecho {
namespace {

/// How far a caller's count of far may trail the exact one, in samples of the lower rate: one for
/// its own rounding, and one for the converter's.
constexpr int kRoundingSamples = 2;

/// Far from a caller who always rounds up piles up. This much of it is kept in order.
constexpr double kSurplusS = 0.25;

std::size_t rounded_up(std::size_t top, std::size_t bottom) { return (top + bottom - 1) / bottom; }

}  // namespace

FarQueue::FarQueue(const Settings& settings)
    : channels_(settings.far_channels),
      hop_frames_(settings.hop_samples),
      resampler_(settings.far_sample_rate_hz, settings.sample_rate_hz, settings.far_channels,
                 Resampler::Quality::kLive) {
  const std::size_t rate_hz = settings.sample_rate_hz;
  const std::size_t far_rate_hz = settings.far_sample_rate_hz;
  std::size_t held_frames = 2 * hop_frames_;  // one that fills, and one pushed ahead
  if (far_rate_hz != rate_hz) {
    lag_frames_ = resampler_.look_ahead_frames() +
                  rounded_up(kRoundingSamples * rate_hz, std::min(rate_hz, far_rate_hz));
    held_frames += static_cast<std::size_t>(kSurplusS * settings.sample_rate_hz);
  }
  max_push_samples_ = (rounded_up(kMaxPushFrames * rate_hz, far_rate_hz) + 1) * channels_;
  samples_.resize(held_frames * channels_ + 2 * max_push_samples_);
  reset();
}

bool FarQueue::push(std::span<const float> far) noexcept {
  const bool fits = samples_.size() - size_ >= max_push_samples_;
  if (!fits) {
    size_ = (lag_frames_ + hop_frames_) * channels_;
  }
  size_ += resampler_.convert(far, std::span(samples_).subspan(size_));
  return fits;
}

bool FarQueue::pop(std::span<float> far) noexcept {
  const auto held = std::span(samples_).first(size_);
  if (held.size() < far.size()) {  // a whole hop of silence, so that the next ones are whole again
    std::fill(far.begin(), far.end(), 0.0F);
    return false;
  }
  const auto rest = held.subspan(far.size());
  std::copy_n(held.begin(), far.size(), far.begin());
  std::copy(rest.begin(), rest.end(), held.begin());
  size_ = rest.size();
  return true;
}

void FarQueue::reset() noexcept {
  resampler_.reset();
  size_ = lag_frames_ * channels_;
  std::fill_n(samples_.begin(), size_, 0.0F);
}

}  // namespace unecho
