#pragma once

#include <cstdint>
#include <limits>

#include "unecho/unecho.hpp"

namespace unecho {

/// Decides which played frames go with each captured block, so that the echo's lag stays steady.
/// It sees only positions in the played stream, in frames, and knows no clock but the captures.
///
/// When played audio runs out, silence stands in. What that meant shows once audio arrives again:
/// - If the stream catches up, the audio was late and the loudspeaker played on. The pacer then
///   keeps a cushion against the next time, or, if the echo's lag has no room for one, skips ahead.
/// - If it does not, the loudspeaker was silent too, and the stream goes on where it stopped.
class Pacer {
 public:
  /// One block: `silence` frames, `frames` from position `first`, and silence for the rest.
  struct Plan {
    std::int64_t silence = 0;
    std::int64_t first = 0;
    std::int64_t frames = 0;
    /// By how much this block shortens the echo's lag on purpose.
    std::int64_t repeated = 0;
  };

  /// Deliberate changes of the lag come in multiples of `step_frames` where they can.
  Pacer(int sample_rate_hz, int step_frames);

  /// The positions from `begin` up to `end` are at hand. `echo` is what the chains report.
  [[nodiscard]] Plan plan(std::int64_t frames, std::int64_t begin, std::int64_t end,
                          const Stats& echo) noexcept;

  /// Moves on by `frames` outside any block, if drift has brought that many to spare.
  [[nodiscard]] bool advance(std::int64_t frames, std::int64_t end) noexcept;

  /// Goes on from near `position`, where the echo has been found. The next block takes `frames`.
  void move_to(std::int64_t position, std::int64_t frames, std::int64_t begin,
               std::int64_t end) noexcept;

  [[nodiscard]] std::int64_t position() const noexcept { return position_; }
  /// Whether silence has lately stood in, so that the lag may have changed.
  [[nodiscard]] bool interrupted() const noexcept { return starved_ || wait_ > 0; }
  [[nodiscard]] std::uint64_t underruns() const noexcept { return underruns_; }
  [[nodiscard]] std::uint64_t skips() const noexcept { return skips_; }

  void reset() noexcept { *this = Pacer(sample_rate_hz_, step_frames_); }

 private:
  /// How the queue has behaved for a while.
  struct Levels {
    std::int64_t spare = std::numeric_limits<std::int32_t>::max();  ///< Least left at an arrival.
    std::int64_t peak = 0;
  };

  [[nodiscard]] std::int64_t frames_in(double ms) const noexcept;
  [[nodiscard]] Levels usual() const noexcept;
  [[nodiscard]] bool plays_in_step() const noexcept;
  void observe(std::int64_t frames, std::int64_t queued, bool arrived) noexcept;
  [[nodiscard]] std::int64_t resume(std::int64_t frames, std::int64_t begin,
                                    const Stats& echo) noexcept;
  [[nodiscard]] std::int64_t catch_up(std::int64_t begin, const Stats& echo) noexcept;
  std::int64_t keep_cushion(std::int64_t wanted, std::int64_t begin, const Stats& echo) noexcept;

  int sample_rate_hz_;
  int step_frames_;

  std::int64_t position_ = 0;
  std::int64_t last_end_ = 0;
  bool starved_ = false;
  std::int64_t debt_ = 0;     ///< Silence that stood in, until it is known what that meant.
  std::int64_t wait_ = 0;     ///< Silence still due, which restores the cushion after a gap.
  std::int64_t watch_ = 0;    ///< How long the stream may still take to catch up.
  double cushion_ = 0;        ///< How much of the queue is our doing or drift's, not the caller's.
  std::int64_t reserve_ = 0;  ///< How much of the cushion is there against jitter.

  Levels recent_;
  Levels earlier_;
  std::int64_t recent_frames_ = 0;

  std::uint64_t underruns_ = 0;
  std::uint64_t skips_ = 0;
};

}  // namespace unecho
