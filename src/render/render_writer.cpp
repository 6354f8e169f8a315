#include "render/render_writer.hpp"

#include <algorithm>
#include <utility>

#include "dsp/samples.hpp"

namespace unecho {

RenderWriter::RenderWriter(const Settings& settings, RenderQueue& queue, bool live)
    : queue_(queue),
      channels_(settings.far_channels),
      resampler_(settings.far_sample_rate_hz, settings.sample_rate_hz, settings.far_channels),
      spikes_(settings.far_sample_rate_hz * settings.far_channels),
      piece_(Resampler::kMostFrames * channels_) {
  if (live && settings.far_sample_rate_hz != settings.sample_rate_hz) {
    // The caller's count of far and the converter's may each be a sample of the lower rate short.
    const int lower_hz = std::min(settings.sample_rate_hz, settings.far_sample_rate_hz);
    latency_frames_ =
        resampler_.look_ahead_frames() + (2 * settings.sample_rate_hz - 1) / lower_hz + 1;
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

std::int64_t RenderWriter::write_silence(std::int64_t frames) noexcept {
  clear(piece_);
  std::int64_t written = 0;
  for (; frames > 0; frames -= Resampler::kMostFrames) {
    written +=
        enqueue(std::span(piece_).first(std::min(frames, Resampler::kMostFrames) * channels_));
  }
  return written;
}

std::int64_t RenderWriter::enqueue(std::span<const float> samples) noexcept {
  const std::int64_t frames = std::ssize(samples) / channels_;
  const std::int64_t fitting = std::min(frames, queue_.room());
  if (frames > 0 && !std::exchange(overflowing_, fitting < frames) && overflowing_) {
    ++overflows_;
  }
  queue_.write(samples.first(fitting * channels_));
  return fitting;
}

void RenderWriter::reset() noexcept {
  restart();
  spikes_.reset();
  overflowing_ = false;
  overflows_ = non_finite_ = 0;
}

}  // namespace unecho
