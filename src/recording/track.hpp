#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dsp/spectrum.hpp"
#include "render/resampler.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// A caller's track as clean samples at a chosen rate, with silence before its start and after its
/// end. Until `seek` is called, it asks the reader for each frame once, in order.
class Track {
 public:
  /// `reader` must outlive the track.
  Track(const Reader& reader, int channels, int own_rate_hz, int rate_hz);

  /// Fills `samples` with the next frames.
  void read(std::span<float> samples);

  /// Goes on from `frame`, which may be negative.
  void seek(std::int64_t frame);

  /// Whether the track is known to end at or before `frame`. Known once that frame has been read.
  [[nodiscard]] bool ends_by(std::int64_t frame) const noexcept;

  /// In frames. Known once a frame beyond it has been read.
  [[nodiscard]] std::optional<std::int64_t> length() const noexcept;

  /// Counts each sample once, however often it is read.
  [[nodiscard]] std::uint64_t non_finite_samples() const noexcept { return non_finite_samples_; }

 private:
  void refill(std::int64_t wanted);

  const Reader& reader_;
  std::int64_t channels_;
  std::int64_t own_rate_hz_;
  std::int64_t rate_hz_;
  Resampler resampler_;
  Floats block_;
  std::span<const float> unread_;

  // These count frames at the track's own rate.
  std::int64_t next_frame_ = 0;
  std::int64_t counted_frames_ = 0;
  std::optional<std::int64_t> end_frame_;
  std::uint64_t non_finite_samples_ = 0;
};

}  // namespace unecho
