#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "delay/alignment.hpp"
#include "delay/delay_estimator.hpp"
#include "delay/doubt.hpp"
#include "delay/drift_tracker.hpp"
#include "delay/reach.hpp"
#include "delay/second_arrival.hpp"
#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// How the far end reaches the render buffer, which sets where its echo can be.
enum class Feed {
  kPaired,  ///< With the microphone, for the same time: the head is never moved.
  kQueued,  ///< On its own: the echo may be anywhere in the queue.
  kTrack,   ///< From a file that is read in order, and as far as the head asks.
  kOffline  ///< From a file whose start and gaps are its own.
};

/// Decides which played sample belongs to which microphone sample. It alone moves the read
/// position: the estimators only report. Allocates only on construction.
class DelayController {
 public:
  /// The buffer is `make_render_buffer`'s. Only an `offline` one can take Feed::kOffline.
  DelayController(const Settings& settings, RenderBuffer& buffer, bool offline = false);

  /// Opens the buffer for the next `frames` of the microphone.
  void open(std::int64_t frames, Feed feed) noexcept;

  /// Advances the buffer by a hop, and takes that hop of the microphone.
  void align(std::span<const float> mic, const Feedback& feedback) noexcept;
  [[nodiscard]] const Alignment& alignment() const noexcept { return alignment_; }

  /// Tells that the microphone has lost `frames`, while the loudspeaker played on.
  void lose(std::int64_t frames) noexcept;

  /// Tells that the echo jumps now: an earlier pass found it at `offset` at the time `found`.
  void foresee(double offset, std::int64_t found) noexcept;

  /// Of the strongest arrival: the microphone's time less the position in the buffer.
  [[nodiscard]] double offset() const noexcept { return s_.offset; }
  /// Of the strongest arrival behind the buffer's head, or nothing while no echo has been heard.
  [[nodiscard]] std::optional<double> delay_samples() const noexcept;
  /// How far the head should move on, if there were audio for it.
  [[nodiscard]] std::int64_t wanted_frames() const noexcept;
  [[nodiscard]] const DriftTracker& drift() const noexcept { return drift_; }

  /// Prepares to hear the same audio from its start again, after the buffer has been reset.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] double samples_in(double seconds) const noexcept;
  [[nodiscard]] double head_offset() const noexcept;
  [[nodiscard]] double delay() const noexcept { return s_.offset - head_offset(); }
  [[nodiscard]] bool follows() const noexcept;
  [[nodiscard]] bool foreseen() const noexcept { return buffer_.time() < s_.foreseen_until; }
  [[nodiscard]] bool lost() const noexcept;
  [[nodiscard]] DelayEstimator::Scope scope(bool converged) const noexcept;
  [[nodiscard]] bool is_second(const Peak& peak) const noexcept;

  void take_feedback(const Feedback& feedback) noexcept;
  void judge(const DelayEstimator::Report& report, bool converged) noexcept;
  [[nodiscard]] bool takes_over(const Peak& best, const Peak& expected) const noexcept;
  void move_to(const Peak& peak) noexcept;
  void confirm(double offset) noexcept;
  void place_taps(double offset, double margin) noexcept;
  void step_to(double offset) noexcept;
  void add_arrival(double offset) noexcept;
  void keep_within_reach() noexcept;
  void publish() noexcept;

  Settings settings_;
  RenderBuffer& buffer_;
  double hop_;
  double margin_;     // of the first tap before the earliest arrival
  double most_lead_;  // of the first tap before the strongest arrival
  Reach reach_;
  DelayEstimator estimator_;
  DriftTracker drift_;
  Doubt doubt_;
  Alignment alignment_;

  struct State {
    Feed feed = Feed::kPaired;
    double offset = 0;     // of the strongest arrival, or of the first tap until that is known
    double lead = 0;       // of the first tap
    double last_jump = 0;  // its size
    bool located = false;
    bool displaced = false;           // the offset was changed between two hops,
    bool jumped = false;              // and later than the echo had moved
    std::int64_t foreseen_until = 0;  // for so long, the offset is known from an earlier pass
    double usual_delay = 0;           // at the start of the latest stretch of playback
    std::int64_t usual_since = -RenderBuffer::kNever;
    SecondArrival second;
    std::optional<double> first_offset;  // when the echo was first heard,
    std::int64_t first_time = 0;
  } s_;
};

}  // namespace unecho
