#include "far_timeline.hpp"

#include <gst/audio/audio.h>

#include <algorithm>
#include <cstdlib>

namespace unecho::gstreamer {
namespace {

constexpr GstClockTime kJitter = 40 * GST_MSECOND;  // as GStreamer's audio sinks allow
/// Far is read this much early, so that an error of the timestamps cannot put its echo before it.
constexpr GstClockTime kLead = 20 * GST_MSECOND;
constexpr GstClockTime kHeld = 15 * GST_SECOND;

std::int64_t frames_in(GstClockTime time, int rate_hz) {
  return static_cast<std::int64_t>(GST_CLOCK_TIME_TO_FRAMES(time, rate_hz));
}

}  // namespace

std::int64_t first_frame(std::optional<std::int64_t> expected, GstClockTime time,
                         bool discontinuity, int rate_hz) {
  if (time == GST_CLOCK_TIME_NONE) return expected.value_or(0);
  const std::int64_t stamped = frames_in(time, rate_hz);
  const std::int64_t slack = discontinuity ? 1 : frames_in(kJitter, rate_hz);
  return expected && std::abs(stamped - *expected) <= slack ? *expected : stamped;
}

void FarTimeline::set_latency(GstClockTime latency) {
  const std::scoped_lock lock(mutex_);
  latency_ = latency;
}

bool FarTimeline::write(std::span<const float> samples, Format format, GstClockTime time,
                        bool discontinuity, GstClockTime now) {
  const std::scoped_lock lock(mutex_);
  if (format_ != format) {
    format_ = format;
    end_ = read_end_ = std::nullopt;
  }
  const auto [rate_hz, channels] = format;
  std::int64_t first = first_frame(end_, time, discontinuity, rate_hz);
  // A sink that does not synchronise plays late audio as soon as it can.
  if (now != GST_CLOCK_TIME_NONE && now > latency_ + kJitter &&
      first < frames_in(now - latency_ - kJitter, rate_hz)) {
    first = std::max(end_.value_or(0), first_frame(end_, now - latency_, false, rate_hz));
  }

  const std::int64_t most = frames_in(kHeld, rate_hz);
  const std::int64_t before = end_ ? std::clamp<std::int64_t>(first - begin(), 0, 2 * most) : 0;
  held_.resize(before * channels);
  held_.insert(held_.end(), samples.begin(), samples.end());
  end_ = first + std::ssize(samples) / channels;
  const std::int64_t excess = std::max<std::int64_t>(*end_ - begin() - most, 0);
  held_.erase(held_.begin(), held_.begin() + excess * channels);
  const bool late = read_end_ > *end_ + frames_in(kLead + kJitter, rate_hz);
  const bool early = read_end_ && excess > 0 && read_end_ < begin();
  return !late && !early;
}

void FarTimeline::clear() {
  const std::scoped_lock lock(mutex_);
  end_ = read_end_ = std::nullopt;
}

std::optional<FarTimeline::Format> FarTimeline::format() const {
  const std::scoped_lock lock(mutex_);
  return format_;
}

void FarTimeline::read(std::int64_t first, std::int64_t frames, int rate_hz, Format format,
                       std::vector<float>& samples) {
  const std::scoped_lock lock(mutex_);
  const auto [far_rate_hz, channels] = format;
  const std::int64_t shift = frames_in(kLead, far_rate_hz) - frames_in(latency_, far_rate_hz);
  const std::int64_t from = first * far_rate_hz / rate_hz + shift;
  const std::int64_t to = (first + frames) * far_rate_hz / rate_hz + shift;
  samples.assign((to - from) * channels, 0);
  if (format_ != format || !end_) return;
  read_end_ = to;
  const std::int64_t known_from = std::max(from, begin());
  const std::int64_t known = std::min(to, *end_) - known_from;
  if (known > 0) {
    std::copy_n(held_.begin() + (known_from - begin()) * channels, known * channels,
                samples.begin() + (known_from - from) * channels);
  }
}

}  // namespace unecho::gstreamer
