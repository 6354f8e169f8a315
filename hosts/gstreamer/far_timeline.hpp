#pragma once

#include <gst/gst.h>

#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

namespace unecho::gstreamer {

/// The frame at which a buffer starts: `expected`, unless its running `time` is further off than
/// timestamps jitter. A buffer that is marked as a `discontinuity` is taken at its word.
[[nodiscard]] std::int64_t first_frame(std::optional<std::int64_t> expected, GstClockTime time,
                                       bool discontinuity, int rate_hz);

/// The last seconds of far, by the running time at which they play. The probe's thread writes, and
/// the microphone's reads.
class FarTimeline {
 public:
  struct Format {
    int rate_hz;
    int channels;
    bool operator==(const Format&) const = default;
  };

  /// Audio plays this long after its running time.
  void set_latency(GstClockTime latency);

  /// Takes interleaved samples that pass at the running time `now`. Either time may be unknown.
  /// Returns false if the reader has missed audio, because the two are not in step.
  bool write(std::span<const float> samples, Format format, GstClockTime time, bool discontinuity,
             GstClockTime now);
  void clear();

  /// Nothing before the first `write`.
  [[nodiscard]] std::optional<Format> format() const;

  /// Gives what plays during these frames of a stream at `rate_hz`, and silence wherever nothing
  /// does in that `format`.
  void read(std::int64_t first, std::int64_t frames, int rate_hz, Format format,
            std::vector<float>& samples);

 private:
  [[nodiscard]] std::int64_t begin() const { return *end_ - std::ssize(held_) / format_->channels; }

  mutable std::mutex mutex_;
  std::optional<Format> format_;
  GstClockTime latency_ = 0;
  std::deque<float> held_;
  std::optional<std::int64_t> end_;  // in frames of running time
  std::optional<std::int64_t> read_end_;
};

}  // namespace unecho::gstreamer
