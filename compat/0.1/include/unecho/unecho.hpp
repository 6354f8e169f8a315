// The C++ API of unecho, an acoustic echo canceller.
//
// "far" is what the loudspeaker played, "mic" what the microphone heard, and "out" the local talker
// without the echo. Channels are interleaved. Float samples have their full scale at ±1.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "unecho/export.h"

namespace unecho {

/// The library's version, as "major.minor.patch".
[[nodiscard]] UNECHO_API const char* version() noexcept;

/// How echo and voice are separated. All but the default are from Cheng et al.'s paper.
enum class Method {
  kBilinear,  ///< A learnt loudspeaker curve and a long room response.
  kAuxIva,    ///< SBSS-AuxIVA.
  kIlrma,     ///< SBSS-ILRMA.
  kNgiva,     ///< Baseline: natural-gradient IVA.
  kSsm,       ///< Baseline: state-space model.
};

/// How firmly the echo that separation leaves is turned down.
enum class Suppression {
  kOff,     ///< Linear cancellation only, for speech recognisers.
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
};

/// What the canceller has found. With several microphones: the one that hears the most echo.
struct Stats {
  std::optional<double> delay_ms{};  ///< Lag of the echo behind far; empty until it is known.
  double drift_ppm = 0;              ///< Positive when the loudspeaker's clock is the faster one.
  double echo_reduction_db = 0;      ///< Mic over out, in the last seconds of echo without voice.
  bool echo_present = false;         ///< Whether mic held echo of far when far last played.
  bool echo_found = false;           ///< Whether `echo_present` has been true since the start.
  std::uint64_t non_finite_samples = 0;  ///< NaN, infinite or absurd samples, taken as silence.
  std::uint64_t overruns = 0;            ///< Times that played audio had to be dropped.
  std::uint64_t underruns = 0;           ///< Times that `capture` ran out of played audio.
};

/// Outcome of an audio call. On anything but kOk, the call has changed nothing.
enum class Status {
  kOk,
  kPartialFrame,    ///< A buffer's size is not a multiple of its channel count.
  kLengthMismatch,  ///< out differs from mic in size, or far and mic cover different times.
};

/// What a status means, in a few words.
[[nodiscard]] UNECHO_API const char* message(Status status) noexcept;

/// Cancels echo in a stream. Only the constructor allocates or throws, and nothing locks.
///
/// Use either `process`, or `play` with `capture`. One thread may call `play` while another calls
/// `capture` and `stats`. No other calls on one instance may overlap. Instances are independent.
class UNECHO_API Canceller {
 public:
  /// Throws std::invalid_argument, naming the option, if `config` is not valid.
  explicit Canceller(const Config& config = {});
  ~Canceller();
  Canceller(Canceller&& other) noexcept;
  Canceller& operator=(Canceller&& other) noexcept;
  Canceller(const Canceller&) = delete;
  Canceller& operator=(const Canceller&) = delete;

  /// Takes far and mic for one stretch of time, of any length. `out` may be the same as `mic`.
  /// The output does not depend on how the stream is cut into blocks.
  Status process(std::span<const float> far, std::span<const float> mic,
                 std::span<float> out) noexcept;
  Status process(std::span<const std::int16_t> far, std::span<const std::int16_t> mic,
                 std::span<std::int16_t> out) noexcept;

  /// Hands over audio as it goes to the loudspeaker.
  Status play(std::span<const float> far) noexcept;
  Status play(std::span<const std::int16_t> far) noexcept;

  /// Cancels the echo of what `play` was given. `out` may be the same as `mic`.
  Status capture(std::span<const float> mic, std::span<float> out) noexcept;
  Status capture(std::span<const std::int16_t> mic, std::span<std::int16_t> out) noexcept;

  /// How far out lags mic, in samples of one channel. It never changes.
  [[nodiscard]] int latency_samples() const noexcept;

  [[nodiscard]] Stats stats() const noexcept;

  /// Forgets everything, as if newly made.
  void reset() noexcept;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// Fills `samples` from frame `first_frame` of a track (a frame is one sample of each channel).
/// Returns how many frames it gave, which is fewer than fit only at the track's end.
using Reader = std::function<std::size_t(std::int64_t first_frame, std::span<float> samples)>;

/// Takes the next samples of the output.
using Writer = std::function<void(std::span<const float> samples)>;

enum class Mode {
  kCausal,   ///< As a live call would. Each track is read once, in order.
  kOffline,  ///< Finds an offset of up to ±10 s, and is converged from the first sample.
};

/// Cancels the echo in a whole recording, in constant memory. The output has mic's length and lines
/// up with it. Throws std::invalid_argument for a bad `config`, and lets the callbacks' exceptions
/// pass.
UNECHO_API Stats cancel_recording(const Config& config, const Reader& far, const Reader& mic,
                                  const Writer& out, Mode mode = Mode::kCausal);

}  // namespace unecho
