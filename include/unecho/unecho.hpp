// The C++ API of unecho, an acoustic echo canceller.
//
// "far" is what the loudspeaker played, "mic" what the microphone heard, and "out" the local talker
// without the echo. Channels are interleaved. Float samples have their full scale at ±1.
// Parameters say `far_end`, because windows.h defines `far` as a macro.
#pragma once

#if __cplusplus <= 201703L && (!defined(_MSVC_LANG) || _MSVC_LANG <= 201703L)
#error "unecho.hpp needs C++20 (-std=c++20 or /std:c++20). Older C++ can use the C API, unecho.h."
#else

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
// Generated: cpp_layout, from api/definition.toml.
#define UNECHO_LAYOUT v3_21_21
// End of generated code.

namespace unecho {
inline namespace UNECHO_LAYOUT {

/// The library's version, as "major.minor.patch".
[[nodiscard]] inline const char* version() noexcept;

// Generated: cpp_enumerations, from api/definition.toml.
/// How echo and voice are separated. All but the default are from Cheng et al.'s paper.
enum class Method {
  /// A learnt loudspeaker curve and a long echo path.
  kBilinear,
  /// Auxiliary-function independent vector analysis.
  kAuxIva,
  /// Independent low-rank matrix analysis.
  kIlrma,
  /// Natural-gradient independent vector analysis.
  kNgiva,
  /// The state-space model.
  kSsm,
};

/// How firmly the echo that the filter leaves is turned down.
enum class Suppression {
  /// No gain against what subtraction leaves.
  kOff,
  /// For calls.
  kNormal,
  /// Less echo, at some cost to the voice in double talk.
  kStrong,
};
// End of generated code.

/// What to cancel, and how. Only the formats need setting; an empty option takes its default.
struct Config {
  // Generated: cpp_config, from api/definition.toml.
  /// The sample rate of mic and out. Default: 16000. Limits: 8000 to 96000.
  int sample_rate_hz = 16000;
  /// The sample rate of far. Default: as mic. Limits: 8000 to 96000.
  std::optional<int> far_sample_rate_hz{};
  /// The number of microphones. Default: 1. Limits: 1 to 8.
  int mic_channels = 1;
  /// The number of loudspeakers. Default: 1. Limits: 1 to 8.
  int far_channels = 1;
  /// How echo and voice are separated. Default: bilinear. Limits: bilinear, auxiva, ilrma, ngiva or
  /// ssm.
  Method method = Method::kBilinear;
  /// Run the method bare, with the paper's settings. Default: off. Limits: only with auxiva, ilrma,
  /// ngiva or ssm.
  bool paper = false;
  /// How firmly the remaining echo is turned down. Default: normal; off with `paper`. Limits: off,
  /// normal or strong; only off with `paper`.
  std::optional<Suppression> suppression{};
  /// A known delay of the echo behind far. Default: searched for. Limits: 0 to 10000.
  std::optional<double> delay_ms{};
  /// Length of the echo path that is modelled. Default: 400. Limits: 1 to 500.
  std::optional<double> tail_ms{};
  /// The STFT frame, which sets the latency. Default: 32; 64 with `paper`. Limits: 8 to 256.
  std::optional<double> frame_ms{};
  /// The STFT hop. Default: a quarter frame. Limits: 1 to 128; must divide the frame into 2 to 16
  /// parts.
  std::optional<double> hop_ms{};
  /// Length of the echo path in hops. Default: by the tail; 8 in the paper's methods; 3 with
  /// `paper`. Limits: 1 to 500; at most 500 ms of hops; not with `tail_ms`.
  std::optional<int> taps{};
  /// Terms of the odd power series. Default: 3. Limits: 1 to 8; only with auxiva, ilrma, ngiva or
  /// ssm.
  std::optional<int> order{};
  /// The forgetting factor. Default: 0.995; 0.99 with `paper`. Limits: 0.8 to 0.99999; only with
  /// auxiva or ilrma.
  std::optional<double> forgetting{};
  /// The shape of AuxIVA's source model. Default: 0.4. Limits: 0.01 to 2; only with auxiva.
  std::optional<double> shape{};
  /// The number of bases in ILRMA's source model. Default: 10. Limits: 1 to 64; only with ilrma.
  std::optional<int> bases{};
  /// How many seconds of far may wait ahead of the loudspeaker. Default: 150. Limits: 0.5 to 600.
  std::optional<double> queue_s{};
  /// Also remove the background noise. Default: off. Limits: not with `paper`.
  bool noise_reduction = false;
  /// At most 10 ms of latency instead of 32, for more CPU time. Default: off. Limits: only with
  /// bilinear; not with `frame_ms` or `hop_ms`.
  bool low_latency = false;
  /// Combine the microphones into one channel, with a beam that follows the talker. Default: off.
  /// Limits: not with `paper`.
  bool beamform = false;
  /// Bring the voice to an even level. Default: off. Limits: not with `paper`.
  bool gain_control = false;
  // End of generated code.
};

/// How many channels out has: one with `beamform`, and otherwise as many as mic.
[[nodiscard]] constexpr int out_channels(const Config& config) noexcept {
  return config.beamform ? 1 : config.mic_channels;
}

/// What the canceller has found. With several microphones, a fault at any of them counts.
struct Stats {
  // Generated: cpp_stats, from api/definition.toml.
  /// Delay of the echo behind far, once it is known.
  std::optional<double> delay_ms{};
  /// Clock drift, positive when the loudspeaker's clock is the faster one.
  double drift_ppm = 0;
  /// How much less echo out holds than mic, in the last seconds without voice.
  double echo_reduction_db = 0;
  /// Whether mic held echo of far when far last played.
  bool echo_present = false;
  /// Whether echo has been present at any time since the start.
  bool echo_found = false;
  /// NaN, infinite or absurd input samples, which were taken as silence.
  std::uint64_t non_finite_samples = 0;
  /// Times that played audio had to be dropped.
  std::uint64_t overruns = 0;
  /// Times that capture ran out of played audio.
  std::uint64_t underruns = 0;
  /// How much less echo out holds than mic, in all time without voice.
  double overall_reduction_db = 0;
  /// For how long, of all echo without voice, the echo stayed audible.
  double echo_left_s = 0;
  /// Whether echo is being cancelled now.
  bool cancelling = false;
  /// Whether far holds more than silence or hiss now.
  bool far_audible = false;
  /// Whether the echo has yet to be heard where it is expected.
  bool delay_uncertain = false;
  /// Whether mic is digital silence now.
  bool mic_muted = false;
  /// Whether mic is clipping now.
  bool mic_clipping = false;
  /// Whether a second loudspeaker is heard, at a delay of its own.
  bool second_echo = false;
  /// From 0 to 1: that the local talker is speaking now.
  double speech_probability = 0;
  /// For how long echo came before its far signal, and so could not be removed.
  double echo_early_s = 0;
  /// For how long echo came later than the longest delay, and so could not be removed.
  double echo_late_s = 0;
  /// For how long a microphone has clipped.
  double mic_clipped_s = 0;
  /// The microphone whose echo is reduced least, counted from 1.
  int worst_mic = 1;
  // End of generated code.
};

/// Outcome of an audio call. On anything but kOk and kQueueFull, the call has changed nothing.
enum class Status {
  kOk,
  kPartialFrame,    ///< A buffer's size is not a multiple of its channel count.
  kLengthMismatch,  ///< out differs from mic in frames, or far and mic cover different times.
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
  std::size_t out_channels_;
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

/// The mode for two tracks that are whole, and can be read twice. It is offline, unless `config`
/// asks for what only a live call shows.
[[nodiscard]] constexpr Mode mode_for_whole_tracks(const Config& config) noexcept {
  return config.paper || config.low_latency ? Mode::kCausal : Mode::kOffline;
}

/// Cancels the echo in a whole recording, in constant memory. The output has mic's length and lines
/// up with it. Throws std::invalid_argument for a bad `config`, and lets the callbacks' exceptions
/// pass.
inline Stats cancel_recording(const Config& config, const Reader& far_end, const Reader& mic,
                              const Writer& out, Mode mode = Mode::kCausal,
                              const Observer& observer = {});

}  // namespace UNECHO_LAYOUT
}  // namespace unecho

#include "unecho/calls.hpp"

#endif
