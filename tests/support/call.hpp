// Seeded signals for tests and benchmarks: talkers, rooms, and whole calls made of them.
#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace unecho::testing {

using Signal = std::vector<float>;

/// RMS of each talker, and of the echo.
inline constexpr float kCallLevel = 0.05F;

/// Syllables with a gliding pitch and formants, hisses and pauses. Each seed is another talker.
[[nodiscard]] Signal speech(double seconds, int sample_rate_hz, unsigned seed);

/// White Gaussian noise.
[[nodiscard]] Signal noise(std::size_t samples, float rms, unsigned seed);

/// A direct path, then reverberation 6 dB below it. Its energy is 1.
[[nodiscard]] Signal room(double t60_s, int sample_rate_hz, unsigned seed);

/// The first `signal.size()` samples of the convolution.
[[nodiscard]] Signal convolve(std::span<const float> signal, std::span<const float> response);

/// `signal` as heard `delay_samples` late, from a clock that runs `drift_ppm` fast.
[[nodiscard]] Signal delayed(std::span<const float> signal, double delay_samples,
                             double drift_ppm = 0);

enum class Distortion { kNone, kSoft, kHard, kLopsided };

[[nodiscard]] Signal distort(std::span<const float> signal, Distortion distortion);

struct CallRecipe {
  double seconds = 10;
  int sample_rate_hz = 16000;
  unsigned seed = 1;
  Distortion distortion = Distortion::kSoft;
  double t60_s = 0.3;
  unsigned room_seed = 1;
  double delay_ms = 40;
  double drift_ppm = 0;
  float echo_gain = 1;
  double near_from_s = std::numeric_limits<double>::infinity();  ///< When double talk begins.
  float noise_rms = 2e-4F;
};

/// mic = echo + near, where near includes the background noise.
struct Call {
  int sample_rate_hz = 0;
  Signal far;
  Signal mic;
  Signal echo;
  Signal near;
};

[[nodiscard]] Call make_call(const CallRecipe& recipe);

/// `before` until `at_s`, and `after` from then on.
[[nodiscard]] Call splice(Call before, const Call& after, double at_s);

/// Energy of `top` over that of `bottom`.
[[nodiscard]] double ratio_db(std::span<const float> top, std::span<const float> bottom);

/// Microphone over `out`, which lines up with it, between two times.
[[nodiscard]] double erle_db(const Call& call, std::span<const float> out, double from_s,
                             double to_s);

/// Echo over all that is wrong in `out`, be it left-over echo or damage to the voice.
[[nodiscard]] double true_erle_db(const Call& call, std::span<const float> out, double from_s,
                                  double to_s);

/// Near end over all that is wrong in `out`.
[[nodiscard]] double voice_db(const Call& call, std::span<const float> out, double from_s,
                              double to_s);

}  // namespace unecho::testing
