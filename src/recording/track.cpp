#include "recording/track.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "dsp/samples.hpp"

namespace unecho {

Track::Track(const Reader& reader, int channels, int own_rate_hz, int rate_hz)
    : reader_(reader),
      channels_(channels),
      own_rate_hz_(own_rate_hz),
      rate_hz_(rate_hz),
      resampler_(own_rate_hz, rate_hz, channels),
      block_(Resampler::kMostFrames * channels) {}

void Track::read(std::span<float> samples) {
  while (!samples.empty()) {
    if (unread_.empty()) {
      refill(std::ssize(samples) / channels_ * own_rate_hz_ / rate_hz_ +
             (own_rate_hz_ != rate_hz_ ? 1 : 0));
    }
    const auto piece = take_front(unread_, samples.size());
    std::copy(piece.begin(), piece.end(), take_front(samples, piece.size()).begin());
  }
}

void Track::seek(std::int64_t frame) {
  // Conversion starts where the two rates share a sample, early enough to fill its filter.
  const std::int64_t period = rate_hz_ / std::gcd(rate_hz_, own_rate_hz_);
  const std::int64_t early = frame - resampler_.look_ahead_frames();
  const std::int64_t start = early - (early % period + period) % period;
  resampler_.reset();
  unread_ = {};
  next_frame_ = start * own_rate_hz_ / rate_hz_;
  Floats run_in((frame - start) * channels_);
  read(run_in);
}

bool Track::ends_by(std::int64_t frame) const noexcept {
  const auto frames = length();
  return frames && *frames <= frame;
}

std::optional<std::int64_t> Track::length() const noexcept {
  if (!end_frame_) {
    return std::nullopt;
  }
  return *end_frame_ * rate_hz_ / own_rate_hz_;
}

/// Asks for no more than is `wanted`, because a reader on a live pipe waits for all of it.
void Track::refill(std::int64_t wanted) {
  std::int64_t frames = std::min(wanted, std::ssize(block_) / channels_);
  std::int64_t given = 0;
  if (next_frame_ < 0) {
    frames = std::min(frames, -next_frame_);
  } else if (!end_frame_ || next_frame_ < *end_frame_) {
    const std::size_t answer = reader_(next_frame_, std::span(block_).first(frames * channels_));
    if (answer > static_cast<std::size_t>(frames)) {
      throw std::invalid_argument("a reader returned more frames than it was asked for");
    }
    given = static_cast<std::int64_t>(answer);
    if (given < frames) {
      end_frame_ = next_frame_ + given;
    }
  }

  const auto samples = std::span(block_).first(given * channels_);
  const std::int64_t counted = std::clamp<std::int64_t>(counted_frames_ - next_frame_, 0, given);
  const auto fresh = samples.subspan(counted * channels_);
  import_samples(samples.first(counted * channels_), samples);
  non_finite_samples_ += import_samples(fresh, fresh);
  counted_frames_ = std::max(counted_frames_, next_frame_ + given);

  std::fill(block_.begin() + std::ssize(samples), block_.begin() + frames * channels_, 0.0F);
  unread_ = resampler_.convert(std::span(block_).first(frames * channels_));
  next_frame_ += frames;
}

}  // namespace unecho
