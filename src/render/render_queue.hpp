#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"
#include "render/sample_ring.hpp"

namespace unecho {

/// A wait-free ring of played audio between the playback thread and the capture thread. Frames are
/// addressed by their position in the stream, and stay readable until they are released.
/// A block is rounded once it is whole, and until then the reader gets a copy of its floats.
/// Allocates only on construction, and touches the memory of `ready_frames` then.
class RenderQueue {
 public:
  RenderQueue(std::size_t channels, std::int64_t block_frames, std::int64_t capacity_frames,
              std::int64_t ready_frames = 0);

  // For the playback thread.

  /// How many frames `write` can take.
  [[nodiscard]] std::int64_t room() const noexcept;
  void write(std::span<const float> interleaved) noexcept;
  /// Discards what has been written and not yet played. Its memory is free at once, unless the
  /// capture thread has claimed it.
  void clear() noexcept;
  void set_paused(bool paused) noexcept { paused_.store(paused); }

  // For the capture thread.

  struct View {
    std::int64_t end = 0;      ///< Of what has been written.
    std::int64_t cleared = 0;  ///< Where the audio begins that was written after the last `clear`.
    std::uint32_t clears = 0;
    bool paused = false;
  };

  /// Keeps the frames before `position` from being overwritten, until the next `release`.
  [[nodiscard]] View claim(std::int64_t position) noexcept;
  /// The frames must be claimed, written and not released.
  void read(std::size_t channel, std::int64_t first, std::span<float> samples) const noexcept;
  /// Lets the writer reuse what lies before `first`, and after a `clear` what lies from `end` on.
  void release(std::int64_t first, std::int64_t end) noexcept;

  /// Only while neither thread is at work.
  void reset() noexcept;

 private:
  static_assert(std::atomic<std::int64_t>::is_always_lock_free);
  static_assert(std::atomic<float>::is_always_lock_free);

  [[nodiscard]] std::int64_t block_start(std::int64_t position) const noexcept {
    return position - position % block_;
  }
  [[nodiscard]] std::size_t in_block(std::size_t channel, std::int64_t position) const noexcept {
    return channel * static_cast<std::size_t>(block_) + static_cast<std::size_t>(position % block_);
  }
  /// Moves the open block, which holds `position`, into the rings.
  void seal(std::int64_t position) noexcept;

  std::int64_t block_;
  std::int64_t capacity_;
  std::vector<SampleRing> rings_;

  // The open block, channel by channel.
  Floats filling_;
  std::vector<std::atomic<float>> shared_;
  Floats copying_;
  Floats copy_;

  std::atomic<std::int64_t> end_ = 0;
  std::atomic<std::int64_t> cleared_ = 0;
  std::atomic<std::uint32_t> clears_ = 0;  // twice their number, and odd during one
  std::atomic<bool> paused_ = false;

  std::atomic<std::int64_t> released_ = 0;
  std::atomic<std::int64_t> claimed_ = 0;
  std::int64_t kept_ = 0;  // the claim between two visits of the reader
  View view_;
  std::int64_t sealed_ = 0;  // from here on, the reader takes `copy_`
};

}  // namespace unecho
