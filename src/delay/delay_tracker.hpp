#pragma once

#include "delay/arrival.hpp"
#include "delay/coarse_search.hpp"
#include "settings.hpp"

namespace unecho {

/// How the far end reaches the render buffer, which sets where its echo can be.
enum class Feed {
  kPaired,  ///< With the microphone, for the same time: the head is never moved.
  kQueued,  ///< On its own: the echo may be anywhere in the queue.
  kTrack,   ///< From a file that is read in order, and as far as the head asks.
};

/// Owns the render buffer, decides which played sample belongs to which microphone sample, and
/// alone moves the read position. It follows one `Arrival` in the microphone, and a second in what
/// the filter leaves. Allocates only on construction.
class DelayTracker {
 public:
  /// `between_tracks`, it reaches ten seconds to either side of the head.
  explicit DelayTracker(const Settings& settings, bool between_tracks = false);

  [[nodiscard]] RenderBuffer& buffer() noexcept { return buffer_; }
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
  [[nodiscard]] const Energies& last_powers() const noexcept { return pass_.last; }
  [[nodiscard]] const Energies& energies() const noexcept { return pass_.all; }
  /// For how long the echo has come before its far signal, and later than it can be followed.
  [[nodiscard]] double early_s() const noexcept {
    return pass_.early.can_be_echo(pass_.all, true) ? pass_.early_s : 0;
  }
  [[nodiscard]] double late_s() const noexcept { return pass_.late_s; }

  /// Prepares to hear the same audio from its start again.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] double samples_in(double s) const noexcept { return s * settings_.sample_rate_hz; }
  [[nodiscard]] double offset_of(std::int64_t position) const noexcept {
    return static_cast<double>(buffer_.time() - position);
  }
  [[nodiscard]] double delay() const noexcept { return one_.offset - offset_of(buffer_.head()); }
  [[nodiscard]] std::int64_t first_block() const noexcept;

  void step(const Feedback& feedback) noexcept;
  void search_widely(const Cues& mic) noexcept;
  void follow_first(bool was_established) noexcept;
  void follow_second(const Arrival::Observation& first, const Spectrum& residual) noexcept;
  void place_taps(double margin) noexcept;
  void keep_within_reach() noexcept;
  void publish() noexcept;

  Settings settings_;
  bool follows_ = !settings_.delay_samples && !settings_.paper;
  double behind_s_;   // the longest delay
  double ahead_s_;    // what may wait in the queue
  double earlier_s_;  // than expected, that an echo is sought which is not lost
  double hop_ = settings_.hop_samples;
  double margin_;     // of the first tap before the strongest arrival,
  double most_lead_;  // and at most, for the sake of an earlier one
  RenderBuffer buffer_;
  Grid cues_ = cue_grid(settings_.sample_rate_hz);
  Grid step_;  // between observations: half a frame of the cues
  std::size_t blocks_ = padded(cues_.hops_in(kDeviceDelayS + earlier_s_));  // of the window

  SlidingFrame heard_{std::max<std::size_t>(cues_.frame_samples, settings_.hop_samples)};
  CueAnalyser mic_cues_{cues_, step_.hop_s}, residual_cues_{cues_, step_.hop_s};
  Fft residual_fft_{step_.fft_size};
  Floats residual_ = Floats(step_.fft_size + 2 * cues_.frame_samples);
  Arrival first_{cues_, step_, settings_.grid(), blocks_};
  Arrival second_{cues_, step_, settings_.grid(), blocks_};
  const Arrival::State &one_ = first_.state(), &two_ = second_.state();
  FarCues far_{cues_, blocks_};
  CoarseSearch coarse_{cues_, step_, ahead_s_ + RenderBuffer::kSlackS};
  Alignment alignment_;

  struct State {
    Feed feed = Feed::kPaired;
    double lead = 0;              // of the first tap
    double earlier = 0;           // than expected, that the echo is sought
    bool planned = false;         // whether it is known never to come sooner
    bool displaced = false;       // whether the offset was changed between two hops
    double hint = 0, hint_s = 0;  // the coarse search's offset, and for how much longer it holds
    double usual_delay = 0;       // at the start of the latest stretch of playback
  } s_;

  struct Pass {  // over the audio
    std::int64_t usual_since = -RenderBuffer::kNever;
    std::optional<double> first_offset;  // when the echo was first heard
    double first_time = 0;
    Energies last, all;
    Coupling early;  // of the matches that come before their far signal
    double early_s = 0, late_s = 0;
  } pass_;
};

}  // namespace unecho
