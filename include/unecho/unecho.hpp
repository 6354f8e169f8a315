// The C++ API of unecho, an acoustic echo canceller.
//
// "far" is what the loudspeaker played, "mic" what the microphone heard, and "out" the local talker
// without the echo. Channels are interleaved. Float samples have their full scale at ±1.
// Parameters say `far_end`, because windows.h defines `far` as a macro.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "unecho/unecho.h"

// This API is inline code over the C API, so Config and Stats never reach the library, and may
// grow. Each release that changes a layout renames the namespace, so that one program can hold
// parts that were compiled with different releases.
#define UNECHO_LAYOUT v3

namespace unecho {
inline namespace UNECHO_LAYOUT {

/// The library's version, as "major.minor.patch".
[[nodiscard]] inline const char* version() noexcept;

/// How echo and voice are separated. All but the default are from Cheng et al.'s paper.
enum class Method {
  kBilinear = UNECHO_METHOD_BILINEAR,  ///< A learnt loudspeaker curve and a long room response.
  kAuxIva = UNECHO_METHOD_AUXIVA,      ///< SBSS-AuxIVA.
  kIlrma = UNECHO_METHOD_ILRMA,        ///< SBSS-ILRMA.
  kNgiva = UNECHO_METHOD_NGIVA,        ///< Baseline: natural-gradient IVA.
  kSsm = UNECHO_METHOD_SSM,            ///< Baseline: state-space model.
};

/// How firmly the echo that separation leaves is turned down.
enum class Suppression {
  kOff,     ///< No gain against what subtraction leaves.
  kNormal,  ///< For calls.
  kStrong,  ///< Less echo, at some cost to the voice in double talk.
};

/// What to cancel, and how. Only the formats need setting; an empty option takes its default.
/// docs/configuration.md lists the defaults and the limits.
struct Config {
  int sample_rate_hz = 16000;               ///< Of mic and out.
  std::optional<int> far_sample_rate_hz{};  ///< Of far, where it differs.
  int mic_channels = 1;
  int far_channels = 1;

  Method method = Method::kBilinear;
  /// Runs one of the paper's methods bare, with its settings: no alignment, filter or suppressor.
  bool paper = false;
  std::optional<Suppression> suppression{};
  std::optional<double> delay_ms{};  ///< A known lag of the echo behind far; replaces the search.
  std::optional<double> tail_ms{};   ///< Length of the room response that is modelled.

  std::optional<double> frame_ms{};    ///< STFT frame, which sets the latency.
  std::optional<double> hop_ms{};      ///< STFT hop.
  std::optional<int> taps{};           ///< L: the tail in hops, instead of `tail_ms`.
  std::optional<int> order{};          ///< P: terms of the odd power series (paper's methods).
  std::optional<double> forgetting{};  ///< α (AuxIVA and ILRMA).
  std::optional<double> shape{};       ///< β (AuxIVA).
  std::optional<int> bases{};          ///< B (ILRMA).

  std::optional<double> queue_s{};  ///< How much audio `play` may hold ahead of the loudspeaker.
  bool noise_reduction = false;     ///< Also removes the background noise.
  bool low_latency = false;         ///< At most 10 ms instead of 32, for more CPU.
};

/// What the canceller has found. With several microphones, a fault at any of them counts.
struct Stats {
  std::optional<double> delay_ms{};  ///< Lag of the echo behind far; empty until it is known.
  double drift_ppm = 0;              ///< Positive when the loudspeaker's clock is the faster one.
  double echo_reduction_db = 0;      ///< Mic over out, in the last seconds of echo without voice.
  bool echo_present = false;         ///< Whether mic held echo of far when far last played.
  bool echo_found = false;           ///< Whether `echo_present` has been true since the start.
  std::uint64_t non_finite_samples = 0;  ///< NaN, infinite or absurd samples, taken as silence.
  std::uint64_t overruns = 0;            ///< Times that played audio had to be dropped.
  std::uint64_t underruns = 0;           ///< Times that `capture` ran out of played audio.

  double overall_reduction_db = 0;  ///< Mic over out, in all echo without voice since the start.
  double echo_left_s = 0;           ///< For how long of that the echo stayed audible.
  bool cancelling = false;          ///< Whether echo is being cancelled now.
  bool far_audible = false;         ///< Whether far holds more than silence or hiss now.
  bool delay_uncertain = false;     ///< Whether the echo has yet to be heard where it is expected.
  bool mic_muted = false;           ///< Whether mic is digital silence now.
  bool mic_clipping = false;        ///< Whether mic is clipping now.
  bool second_echo = false;       ///< Whether a second loudspeaker is heard, at a delay of its own.
  double speech_probability = 0;  ///< From 0 to 1: that the local talker is speaking now.

  double echo_early_s = 0;   ///< For how long echo came before its far signal, and so stayed.
  double echo_late_s = 0;    ///< The same for echo that came later than the longest delay.
  double mic_clipped_s = 0;  ///< For how long a microphone has clipped.
  int worst_mic = 1;         ///< The microphone whose echo is reduced least, counted from 1.
};

/// Outcome of an audio call. On anything but kOk and kQueueFull, the call has changed nothing.
enum class Status {
  kOk,
  kPartialFrame,    ///< A buffer's size is not a multiple of its channel count.
  kLengthMismatch,  ///< out differs from mic in size, or far and mic cover different times.
  kQueueFull,       ///< `play` has kept what fits `queue_s`, and dropped the rest.
};

/// What a status means, in a few words.
[[nodiscard]] inline const char* message(Status status) noexcept;

/// Cancels echo in a stream. Only the constructor allocates or throws, and nothing locks.
///
/// Use either `process`, or `play` with `capture`. One thread may call `play` and the
/// `..._playback` functions while another calls `capture`, `skip_capture`, `stats` and the
/// `set_...` functions. No other calls on one instance may overlap. Instances are independent.
class Canceller {
 public:
  /// Throws std::invalid_argument, naming the option, if `config` is not valid.
  explicit Canceller(const Config& config = {});
  ~Canceller() = default;
  Canceller(Canceller&& other) noexcept = default;
  Canceller& operator=(Canceller&& other) noexcept = default;
  Canceller(const Canceller&) = delete;
  Canceller& operator=(const Canceller&) = delete;

  /// Takes far and mic for one stretch of time, of any length. `out` may be the same as `mic`.
  /// The output does not depend on how the stream is cut into blocks.
  Status process(std::span<const float> far_end, std::span<const float> mic,
                 std::span<float> out) noexcept;
  Status process(std::span<const std::int16_t> far_end, std::span<const std::int16_t> mic,
                 std::span<std::int16_t> out) noexcept;

  /// Hands over audio as it goes to the loudspeaker, or up to `queue_s` ahead of it.
  Status play(std::span<const float> far_end) noexcept;
  Status play(std::span<const std::int16_t> far_end) noexcept;

  /// Discards what `play` was given and the loudspeaker has not played yet.
  void clear_playback() noexcept;

  /// Say that the loudspeaker stops taking what `play` was given, and that it goes on from there.
  /// Pauses do not nest, and a clear does not end one. `process` ignores all three calls.
  void pause_playback() noexcept;
  void resume_playback() noexcept;

  /// Cancels the echo of what `play` was given. `out` may be the same as `mic`.
  Status capture(std::span<const float> mic, std::span<float> out) noexcept;
  Status capture(std::span<const std::int16_t> mic, std::span<std::int16_t> out) noexcept;

  /// Says that so many frames of mic (a frame is one sample of each channel) were lost before the
  /// next `capture`. They give no output. It has no effect on `process`, nor with a count above
  /// INT32_MAX.
  void skip_capture(std::size_t frames) noexcept;

  /// Change an option during a call, without a click. They return false, and change nothing, if
  /// `level` is none of the enumerators, or if `paper` runs no suppressor to turn on.
  bool set_suppression(Suppression level) noexcept;
  bool set_noise_reduction(bool enabled) noexcept;

  /// How far out lags mic, in samples of one channel. It never changes.
  [[nodiscard]] int latency_samples() const noexcept;

  [[nodiscard]] Stats stats() const noexcept;

  /// Forgets everything, as if newly made with the options that it has now.
  void reset() noexcept;

 private:
  struct Destroy {
    void operator()(unecho_canceller* canceller) const noexcept { unecho_destroy(canceller); }
  };

  [[nodiscard]] Status check(std::size_t far_samples, std::size_t mic_samples,
                             std::size_t out_samples) const noexcept;

  std::unique_ptr<unecho_canceller, Destroy> handle_;
  std::size_t far_channels_;
  std::size_t mic_channels_;
};

/// Fills `samples` from frame `first_frame` of a track (a frame is one sample of each channel).
/// Returns how many frames it gave, which is fewer than fit only at the track's end.
using Reader = std::function<std::size_t(std::int64_t first_frame, std::span<float> samples)>;

/// Takes the next samples of the output.
using Writer = std::function<void(std::span<const float> samples)>;

/// Takes the statistics after each write, with the number of frames written so far.
using Observer = std::function<void(std::int64_t frames, const Stats& stats)>;

enum class Mode {
  kCausal,   ///< As a live call would. Each track is read once, in order.
  kOffline,  ///< Finds an offset of up to ±10 s, and is converged from the first sample.
};

/// Cancels the echo in a whole recording, in constant memory. The output has mic's length and lines
/// up with it. Throws std::invalid_argument for a bad `config`, and lets the callbacks' exceptions
/// pass.
inline Stats cancel_recording(const Config& config, const Reader& far_end, const Reader& mic,
                              const Writer& out, Mode mode = Mode::kCausal,
                              const Observer& observer = {});

}  // namespace UNECHO_LAYOUT
}  // namespace unecho

#include "unecho/calls.hpp"
