#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "delay/alignment.hpp"
#include "delay/arrival.hpp"
#include "delay/coarse_search.hpp"
#include "delay/direction.hpp"
#include "delay/reach.hpp"
#include "render/render_buffer.hpp"
#include "settings.hpp"

namespace unecho {

/// How the far end reaches the render buffer, which sets where its echo can be.
enum class Feed {
  kPaired,  ///< With the microphone, for the same time: the head is never moved.
  kQueued,  ///< On its own: the echo may be anywhere in the queue.
  kTrack,   ///< From a file that is read in order, and as far as the head asks.
};

/// Decides which played sample belongs to which microphone sample, and alone moves the read
/// position. It follows one `Arrival` in the microphone, and a second in what the filter leaves.
/// Offsets are the microphone's time less the position in the buffer. Allocates only on
/// construction.
class DelayTracker {
 public:
  /// The buffer is `make_render_buffer`'s for the same reach.
  DelayTracker(const Settings& settings, const Reach& reach, RenderBuffer& buffer);

  /// Opens the buffer for the next `frames` of the microphone.
  void open(std::int64_t frames, Feed feed) noexcept;
  /// Advances the buffer by a hop, and takes that hop of the microphone.
  void align(std::span<const float> mic, const Feedback& feedback) noexcept;
  [[nodiscard]] const Alignment& alignment() const noexcept { return alignment_; }

  /// Moves the head and the echo on through the played audio, as when the microphone lost `frames`.
  void skip(std::int64_t frames) noexcept;
  /// Tells that the echo is known to have this delay, and never to come more than `earlier` sooner.
  void expect(double delay, double earlier) noexcept;

  [[nodiscard]] const Arrival& first() const noexcept { return first_; }
  /// Whether a second loudspeaker has been heard for too long to be a chance match.
  [[nodiscard]] bool second_echo() const noexcept {
    return two_.established && two_.proven_s > 0.3;
  }
  /// Of the strongest arrival behind the buffer's head, or nothing while no echo has been heard.
  [[nodiscard]] std::optional<double> delay_samples() const noexcept;
  /// How far the head should move on, if there were audio for it.
  [[nodiscard]] std::int64_t wanted_frames() const noexcept;
  /// Of the microphone, and of the far end at the echo's offset: in the last frame, and in all.
  [[nodiscard]] const Energies& last_powers() const noexcept { return s_.last; }
  [[nodiscard]] const Energies& energies() const noexcept { return s_.all; }
  /// For how long the echo has come before its far signal, and later than it can be followed.
  [[nodiscard]] double early_s() const noexcept;
  [[nodiscard]] double late_s() const noexcept { return s_.late_s; }

  /// Prepares to hear the same audio from its start again, after the buffer has been reset.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] double samples_in(double seconds) const noexcept;
  [[nodiscard]] double head_offset() const noexcept;
  [[nodiscard]] double delay() const noexcept { return one_.offset - head_offset(); }
  [[nodiscard]] bool follows() const noexcept;
  [[nodiscard]] bool lost() const noexcept;
  [[nodiscard]] std::int64_t first_block() const noexcept;
  [[nodiscard]] std::pair<double, double> span_of(double offset, double lead) const noexcept;

  void step(const Feedback& feedback) noexcept;
  void search_widely(const Cues& mic) noexcept;
  void follow_first(bool established) noexcept;
  void follow_second(const Arrival::Observation& first, const Spectrum& residual) noexcept;
  void place_taps(double margin) noexcept;
  void keep_within_reach() noexcept;
  void publish() noexcept;

  Settings settings_;
  RenderBuffer& buffer_;
  Reach reach_;
  Grid cues_;
  Grid step_;
  double hop_;
  double margin_;     // of the first tap before the strongest arrival,
  double most_lead_;  // and at most, for the sake of an earlier one

  SlidingFrame heard_;
  CueAnalyser mic_cues_;
  CueAnalyser residual_cues_;
  Fft residual_fft_;
  Floats residual_;
  Arrival first_;
  Arrival second_;
  const Arrival::State& one_ = first_.state();
  const Arrival::State& two_ = second_.state();
  FarCues far_;
  CoarseSearch coarse_;
  Alignment alignment_;

  struct State {
    Feed feed = Feed::kPaired;
    std::int64_t steps = 0;
    double lead = 0;         // of the first tap
    double earlier = 0;      // than expected, that the echo is sought
    bool planned = false;    // whether it is known never to come sooner
    bool displaced = false;  // whether the offset was changed between two hops
    double since_heard_s = 0;
    double lost_s = 0;
    double hint = 0;         // from the coarse search,
    double hint_s = 0;       // and for how much longer it holds
    double usual_delay = 0;  // at the start of the latest stretch of playback
    std::int64_t usual_since = -RenderBuffer::kNever;
    std::optional<double> first_offset;  // when the echo was first heard,
    std::int64_t first_time = 0;
    Energies last, all;
    Coupling early;  // of the matches that come before their far signal
    double early_s = 0;
    double late_s = 0;
  } s_;
};

}  // namespace unecho
