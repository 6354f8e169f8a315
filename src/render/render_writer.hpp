#pragma once

#include <atomic>

#include "dsp/spike_filter.hpp"
#include "render/render_queue.hpp"
#include "render/resampler.hpp"
#include "settings.hpp"

namespace unecho {

/// Puts played audio into the queue, as clean samples at the microphone's rate. The counts may be
/// read on any thread, and all else belongs to the playback thread. Allocates only on construction.
class RenderWriter {
 public:
  /// A `live` writer starts with silence, so that its output never trails its input.
  RenderWriter(const Settings& settings, RenderQueue& queue, bool live);

  /// That silence, at the microphone's rate. Zero unless the rates differ.
  [[nodiscard]] std::int64_t latency_frames() const noexcept { return latency_frames_; }

  /// Takes whole frames of float or std::int16_t, and drops those that do not fit. Returns how many
  /// frames it added to the queue.
  template <typename Sample>
  std::int64_t write(std::span<const Sample> far) noexcept;
  std::int64_t write_silence(std::int64_t frames) noexcept;
  /// What is written next does not continue what came before.
  void restart() noexcept {
    resampler_.reset();
    primed_ = false;
  }

  /// Whether the last audio found no room.
  [[nodiscard]] bool overflowing() const noexcept { return overflowing_; }
  [[nodiscard]] std::uint64_t overflows() const noexcept { return overflows_.load(); }
  [[nodiscard]] std::uint64_t non_finite_samples() const noexcept { return non_finite_.load(); }

  /// Only while no other thread is at work.
  void reset() noexcept;

 private:
  std::int64_t enqueue(std::span<const float> samples) noexcept;

  RenderQueue& queue_;
  std::int64_t channels_;
  Resampler resampler_;
  SpikeFilter spikes_;
  std::int64_t latency_frames_ = 0;
  Floats piece_;
  bool primed_ = false;  // whether the latency has been written
  bool overflowing_ = false;
  std::atomic<std::uint64_t> overflows_ = 0, non_finite_ = 0;
};

}  // namespace unecho
