#pragma once

#include <array>
#include <cmath>
#include <limits>

#include "render/render_queue.hpp"

namespace unecho {

/// Lays the played audio out on a timeline, with silence where playback paused. It knows no clock
/// but the microphone's, and nothing of echo. Positions are in samples at the microphone's rate.
///
///     ─── history ───┬─── handed over ahead ───┬─── silence
///                   head                      end
///
/// The head is what leaves for the loudspeaker now. It advances with the microphone. The delay
/// tracker decides how far behind the head the echo lies.
///
/// The playback thread may use `queue()`, and the capture thread all else. Allocates only on
/// construction.
class RenderBuffer {
 public:
  static constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max() / 2;
  /// The queue holds this much more than was asked for, which a clear during a capture cannot free.
  static constexpr double kSlackS = 0.6;

  RenderBuffer(int sample_rate_hz, std::size_t channels, double history_s, double ahead_s);

  [[nodiscard]] RenderQueue& queue() noexcept { return queue_; }
  [[nodiscard]] std::size_t channels() const noexcept { return channels_; }

  /// Takes in what has been played, before the next `frames` of the microphone. Until `close`, the
  /// timeline can be read up to `reach` beyond them. The echo lies `delay` behind the head.
  void open(std::int64_t frames, std::int64_t reach, std::int64_t delay) noexcept;
  /// Moves the head on by one hop of those frames.
  void advance(std::int64_t frames) noexcept;
  void close() noexcept;

  /// Moves the head through the played audio, or back, while no time passes.
  void shift_head(std::int64_t frames) noexcept;

  /// How much of the microphone has been processed.
  [[nodiscard]] std::int64_t time() const noexcept { return s_.time; }
  /// Changes with every `advance`, even across a `reset`.
  [[nodiscard]] std::uint64_t version() const noexcept { return version_; }
  [[nodiscard]] std::int64_t head() const noexcept { return s_.time + s_.skew; }
  /// Of what is known. It does not depend on how a stream in step is cut into blocks.
  [[nodiscard]] std::int64_t end() const noexcept { return s_.end; }
  /// How much audio will still wait in the queue after the open frames.
  [[nodiscard]] std::int64_t backlog() const noexcept { return last().end - s_.captured - s_.skew; }
  /// Where the latest unbroken stretch of playback began, and where it ends so far.
  [[nodiscard]] std::int64_t onset() const noexcept { return last().begin; }
  [[nodiscard]] std::int64_t sound_end() const noexcept { return last().end; }
  /// The first position that reads differently now than before the last `advance`, or kNever.
  [[nodiscard]] std::int64_t revised_from() const noexcept { return s_.revised_from; }

  /// Gives silence wherever nothing was played, or nothing is known.
  void read(std::size_t channel, std::int64_t first, std::span<float> samples) const noexcept;

  /// Times that played audio ran out, and that stale audio was skipped.
  [[nodiscard]] std::uint64_t underruns() const noexcept { return s_.underruns; }
  [[nodiscard]] std::uint64_t skips() const noexcept { return s_.skips; }

  /// Only while neither thread is at work.
  void reset() noexcept;

 private:
  /// An unbroken stretch of playback.
  struct Stretch {
    std::int64_t begin = -kNever;
    std::int64_t end = -kNever;
    std::int64_t to_queue = 0;  ///< Turns a position on the timeline into one in the queue.
  };

  [[nodiscard]] const Stretch& last() const noexcept { return s_.stretches.back(); }
  [[nodiscard]] Stretch& last() noexcept { return s_.stretches.back(); }
  [[nodiscard]] std::int64_t frames_in(double s) const noexcept {
    return std::llround(s * rate_hz_);
  }
  /// The queue position of the first audio at or after `position`.
  [[nodiscard]] std::int64_t in_queue(std::int64_t position) const noexcept;
  void take_arrival(std::int64_t arrived, std::int64_t frames, std::int64_t delay) noexcept;
  void begin_stretch(std::int64_t frames) noexcept;
  void cut() noexcept;
  void drop_unkept() noexcept;

  int rate_hz_;
  std::size_t channels_;
  std::int64_t history_;
  RenderQueue queue_;
  std::uint64_t version_ = 1;

  struct State {
    std::array<Stretch, 16> stretches;  // the newest last
    bool growing = false;               // whether new audio may continue the last
    std::int64_t next = 0;              // in the queue: the first frame that is in no stretch
    std::int64_t claimed = 0;
    std::int64_t kept = 0;  // up to here, no clear since the last `close` has freed anything
    std::int64_t released = 0;
    std::uint32_t clears = 0;

    std::int64_t time = 0;
    std::int64_t captured = 0;  // `time`, and what waits for its hop to fill
    std::int64_t skew = 0;
    std::int64_t reach = 0;
    std::int64_t end = 0;
    std::int64_t revised_from = kNever;
    std::int64_t edited_from = kNever;

    bool starved = false;
    std::uint64_t underruns = 0;
    std::uint64_t skips = 0;
  } s_;
};

}  // namespace unecho
