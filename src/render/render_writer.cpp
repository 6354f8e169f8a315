#include "render/render_writer.hpp"

#include <algorithm>
#include <utility>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

/// How far a caller's count of far may trail the exact one, in samples of the lower rate: one for
/// its own rounding, and one for the converter's.
constexpr std::size_t kRoundingSamples = 2;

std::size_t rounded_up(std::size_t top, std::size_t bottom) { return (top + bottom - 1) / bottom; }

}  // namespace

RenderWriter::RenderWriter(const Settings& settings, RenderQueue& queue)
    : queue_(queue),
      channels_(settings.far_channels),
      resampler_(settings.far_sample_rate_hz, settings.sample_rate_hz, settings.far_channels),
      spikes_(settings.far_sample_rate_hz * settings.far_channels),
      piece_(Resampler::kMostFrames * channels_) {
  const std::size_t rate_hz = settings.sample_rate_hz;
  const std::size_t far_rate_hz = settings.far_sample_rate_hz;
  if (far_rate_hz != rate_hz) {
    latency_frames_ = resampler_.look_ahead_frames() +
                      rounded_up(kRoundingSamples * rate_hz, std::min(rate_hz, far_rate_hz));
  }
}

template <typename Sample>
std::int64_t RenderWriter::write(std::span<const Sample> far) noexcept {
  std::int64_t written = 0;
  if (!far.empty() && !std::exchange(primed_, true)) {
    written = write_silence(latency_frames_);
  }
  while (!far.empty()) {
    const auto given = take_front(far, piece_.size());
    const auto piece = std::span(piece_).first(given.size());
    if (const std::size_t count = import_samples(given, piece)) {
      non_finite_ += count;
    }
    spikes_.process(piece);
    written += enqueue(resampler_.convert(piece));
  }
  return written;
}

template std::int64_t RenderWriter::write(std::span<const float>) noexcept;
template std::int64_t RenderWriter::write(std::span<const std::int16_t>) noexcept;

std::int64_t RenderWriter::write_silence(std::size_t frames) noexcept {
  unecho::clear(piece_);
  std::int64_t written = 0;
  for (std::size_t left = frames * channels_; left > 0; left -= std::min(left, piece_.size())) {
    written += enqueue(std::span(piece_).first(std::min(left, piece_.size())));
  }
  return written;
}

std::int64_t RenderWriter::enqueue(std::span<const float> samples) noexcept {
  const auto frames = static_cast<std::int64_t>(samples.size() / channels_);
  const std::int64_t fitting = std::min(frames, queue_.room());
  if (frames > 0 && !std::exchange(overflowing_, fitting < frames) && overflowing_) {
    ++overflows_;
  }
  queue_.write(samples.first(static_cast<std::size_t>(fitting) * channels_));
  return fitting;
}

void RenderWriter::clear() noexcept {
  queue_.clear();
  resampler_.reset();
  primed_ = false;
}

void RenderWriter::reset() noexcept {
  resampler_.reset();
  spikes_.reset();
  primed_ = overflowing_ = false;
  overflows_ = non_finite_ = 0;
}

}  // namespace unecho
