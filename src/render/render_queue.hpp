#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace unecho {

/// A wait-free queue of played audio between the playback thread and the capture thread. Frames are
/// addressed by their position in the stream, and stay readable until they are released.
///
/// Memory comes in pages, and the first that is free is used again, so a stream touches only as
/// much as it holds at a time.
class RenderQueue {
 public:
  /// Allocates all, and touches the memory of `ready_frames`, so that they cause no page fault.
  RenderQueue(std::size_t channels, std::int64_t capacity_frames, std::int64_t ready_frames = 0);

  // For the playback thread.

  /// How many frames `write` can take.
  [[nodiscard]] std::int64_t room() const noexcept {
    return capacity_ - (end_.load() - released_.load());
  }
  void write(std::span<const float> interleaved) noexcept;
  /// Discards what is not yet played. Its memory is free at once, unless it has been claimed.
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
  void release(std::int64_t first, std::int64_t end) noexcept {
    claimed_.store(kept_ = end);
    released_.store(first, std::memory_order_release);
  }

  /// Only while neither thread is at work.
  void reset() noexcept;

 private:
  static_assert(std::atomic<std::int64_t>::is_always_lock_free);

  /// From the frame at `position` to the end of its page.
  [[nodiscard]] std::span<float> samples_at(std::int64_t position,
                                            std::int64_t channel) const noexcept;
  void place(std::int64_t page) noexcept;

  std::int64_t channels_;
  std::int64_t capacity_;
  std::vector<std::int64_t> places_;  // in memory, as a ring over the stream's pages
  std::vector<std::int64_t> owners_;  // of each place: the stream's page that used it last
  std::unique_ptr<float[]> samples_;  // NOLINT(*-avoid-c-arrays): a vector would touch it all

  std::atomic<std::int64_t> end_ = 0, cleared_ = 0, released_ = 0, claimed_ = 0;
  std::atomic<std::uint32_t> clears_ = 0;  // twice their number, and odd during one
  std::atomic<bool> paused_ = false;
  std::int64_t kept_ = 0;  // the claim between two visits of the reader
  View view_;
};

}  // namespace unecho
