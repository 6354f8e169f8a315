#include "support/call.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <random>

#include "dsp/fft.hpp"

namespace unecho::testing {
namespace {

constexpr double kPi = std::numbers::pi;

std::size_t to_samples(double seconds, int sample_rate_hz) {
  return static_cast<std::size_t>(std::lround(seconds * sample_rate_hz));
}

double energy(std::span<const float> signal) {
  return std::accumulate(signal.begin(), signal.end(), 0.0,
                         [](double sum, double x) { return sum + x * x; });
}

void scale_to_energy(std::span<float> signal, double target) {
  const auto gain = static_cast<float>(std::sqrt(target / (energy(signal) + 1e-30)));
  for (float& x : signal) {
    x *= gain;
  }
}

void scale_to_rms(std::span<float> signal, double rms) {
  scale_to_energy(signal, rms * rms * static_cast<double>(signal.size()));
}

/// A two-pole band-pass filter.
class Formant {
 public:
  Formant(double centre_hz, double width_hz, int sample_rate_hz)
      : radius_(std::exp(-kPi * width_hz / sample_rate_hz)),
        cosine_(std::cos(2 * kPi * centre_hz / sample_rate_hz)) {}

  double operator()(double x) {
    const double state = x + 2 * radius_ * cosine_ * last_ - radius_ * radius_ * before_;
    const double y = (1 - radius_) * (state - before_);
    before_ = last_;
    last_ = state;
    return y;
  }

 private:
  double radius_;
  double cosine_;
  double last_ = 0;
  double before_ = 0;
};

void speak_syllable(std::span<float> out, double pitch_hz, int rate_hz, std::mt19937& random) {
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  const bool voiced = between(0, 1) < 0.8;
  std::array formants{Formant(between(300, 800), 120, rate_hz),
                      Formant(between(900, 2200), 160, rate_hz),
                      Formant(between(2400, 3600), voiced ? 300 : 3000, rate_hz)};
  const std::array weights = voiced ? std::array{1.0, 0.4, 0.12} : std::array{0.0, 0.2, 1.0};
  const double start_hz = pitch_hz * between(0.8, 1.25);
  const double glide = between(-0.25, 0.25);
  double phase = 0;
  for (std::size_t i = 0; i < out.size(); ++i) {
    const double progress = static_cast<double>(i) / static_cast<double>(out.size());
    phase += start_hz * (1 + glide * progress) / rate_hz;
    double source = between(-0.02, 0.02);
    if (voiced && phase >= 1) {
      phase -= between(0.99, 1.01);
      source += 1;
    }
    double sum = 0;
    for (std::size_t f = 0; f < formants.size(); ++f) {
      sum += weights[f] * formants[f](source);
    }
    out[i] = static_cast<float>(sum * std::sin(kPi * progress));
  }
  scale_to_rms(out, between(0.3, 1) * (voiced ? 1 : 0.25));
}

std::span<const float> between_times(const Call& call, std::span<const float> signal, double from_s,
                                     double to_s) {
  const std::size_t end = std::min(signal.size(), to_samples(to_s, call.sample_rate_hz));
  return signal.first(end).subspan(to_samples(from_s, call.sample_rate_hz));
}

double over_error_db(const Call& call, const Signal& top, std::span<const float> out, double from_s,
                     double to_s) {
  Signal error(out.size());
  std::transform(out.begin(), out.end(), call.near.begin(), error.begin(), std::minus{});
  return ratio_db(between_times(call, top, from_s, to_s), between_times(call, error, from_s, to_s));
}

}  // namespace

Signal speech(double seconds, int sample_rate_hz, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> unit;
  const double pitch_hz = 100 + 130 * unit(random);
  Signal signal(to_samples(seconds, sample_rate_hz));
  for (std::size_t at = 0; at < signal.size();) {
    Signal syllable(to_samples(0.08 + 0.2 * unit(random), sample_rate_hz));
    speak_syllable(syllable, pitch_hz, sample_rate_hz, random);
    std::copy_n(syllable.begin(), std::min(syllable.size(), signal.size() - at), &signal[at]);
    at += syllable.size();
    if (unit(random) < 0.2) {
      at += to_samples(0.05 + 0.3 * unit(random), sample_rate_hz);
    }
  }
  scale_to_rms(signal, kCallLevel);
  return signal;
}

Signal noise(std::size_t samples, float rms, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<float> normal;
  Signal signal(samples);
  std::generate(signal.begin(), signal.end(), [&] { return rms * normal(random); });
  return signal;
}

Signal room(double t60_s, int sample_rate_hz, unsigned seed) {
  Signal response = noise(to_samples(t60_s, sample_rate_hz), 1, seed + 1000);
  const std::size_t first_reflection = to_samples(0.002, sample_rate_hz);
  for (std::size_t i = 0; i < response.size(); ++i) {
    const double decay_db = 60 * static_cast<double>(i) / static_cast<double>(response.size());
    response[i] *= i < first_reflection ? 0 : static_cast<float>(std::pow(10, -decay_db / 20));
  }
  scale_to_energy(response, 0.25);
  response[0] = 1;
  scale_to_energy(response, 1);
  return response;
}

Signal convolve(std::span<const float> signal, std::span<const float> response) {
  Fft fft(Fft::size_for(4 * response.size()));
  Floats block(fft.size());
  Spectrum gain(fft.bins());
  Spectrum spectrum(fft.bins());
  std::copy(response.begin(), response.end(), block.begin());
  fft.forward(block, gain);

  Signal out(signal.size() + fft.size());
  const std::size_t step = fft.size() - response.size();
  for (std::size_t at = 0; at < signal.size(); at += step) {
    clear(block);
    std::copy_n(&signal[at], std::min(step, signal.size() - at), block.begin());
    fft.forward(block, spectrum);
    for (std::size_t k = 0; k < fft.bins(); ++k) {
      const float re = spectrum.re[k] * gain.re[k] - spectrum.im[k] * gain.im[k];
      spectrum.im[k] = spectrum.re[k] * gain.im[k] + spectrum.im[k] * gain.re[k];
      spectrum.re[k] = re;
    }
    fft.inverse(spectrum, block);
    for (std::size_t i = 0; i < block.size(); ++i) {
      out[at + i] += block[i] / static_cast<float>(block.size());
    }
  }
  out.resize(signal.size());
  return out;
}

Signal delayed(std::span<const float> signal, double delay_samples, double drift_ppm) {
  constexpr std::ptrdiff_t kReach = 12;  // samples on each side of the interpolating sinc
  const auto sample = [&](std::ptrdiff_t i) {
    return i >= 0 && i < std::ssize(signal) ? signal[static_cast<std::size_t>(i)] : 0.0F;
  };
  Signal out(signal.size());
  for (std::size_t i = 0; i < out.size(); ++i) {
    const double at = static_cast<double>(i) * (1 + drift_ppm * 1e-6) - delay_samples;
    const auto whole = static_cast<std::ptrdiff_t>(std::floor(at));
    const double fraction = at - std::floor(at);
    if (fraction < 1e-9) {
      out[i] = sample(whole);
      continue;
    }
    const double sine = std::sin(kPi * fraction) / kPi;
    double sum = 0;
    for (std::ptrdiff_t j = 1 - kReach; j <= kReach; ++j) {
      const double distance = fraction - static_cast<double>(j);
      const double taper = 1 - distance * distance / (kReach * kReach);
      sum += sample(whole + j) * (j % 2 == 0 ? sine : -sine) / distance * taper * taper * taper;
    }
    out[i] = static_cast<float>(sum);
  }
  return out;
}

Signal distort(std::span<const float> signal, Distortion distortion) {
  constexpr float kLimit = 2 * kCallLevel;  // about a fifth of a talker's peak
  Signal out(signal.begin(), signal.end());
  for (float& x : out) {
    if (distortion == Distortion::kSoft) {
      x = std::tanh(2 * x) / 2;
    } else if (distortion != Distortion::kNone) {
      x = std::clamp(x, distortion == Distortion::kHard ? -kLimit : -3 * kLimit, kLimit);
    }
  }
  return out;
}

Call make_call(const CallRecipe& recipe) {
  const int rate = recipe.sample_rate_hz;
  Signal far = speech(recipe.seconds, rate, 2 * recipe.seed);
  Signal echo =
      delayed(convolve(distort(far, recipe.distortion), room(recipe.t60_s, rate, recipe.room_seed)),
              std::round(recipe.delay_ms * rate / 1000), recipe.drift_ppm);
  scale_to_rms(echo, kCallLevel * recipe.echo_gain);

  Signal near = noise(far.size(), recipe.noise_rms, recipe.seed + 2000);
  if (recipe.near_from_s < recipe.seconds) {
    const Signal voice = speech(recipe.seconds, rate, 2 * recipe.seed + 1);
    const std::size_t start = to_samples(recipe.near_from_s, rate);
    for (std::size_t i = start; i < near.size(); ++i) {
      near[i] += voice[i - start];
    }
  }
  Signal mic(far.size());
  std::transform(echo.begin(), echo.end(), near.begin(), mic.begin(), std::plus{});
  return {rate, std::move(far), std::move(mic), std::move(echo), std::move(near)};
}

Call splice(Call before, const Call& after, double at_s) {
  const auto at = static_cast<std::ptrdiff_t>(to_samples(at_s, before.sample_rate_hz));
  for (const auto track : {&Call::far, &Call::mic, &Call::echo, &Call::near}) {
    std::copy((after.*track).begin() + at, (after.*track).end(), (before.*track).begin() + at);
  }
  return before;
}

double ratio_db(std::span<const float> top, std::span<const float> bottom) {
  return 10 * std::log10((energy(top) + 1e-30) / (energy(bottom) + 1e-30));
}

double erle_db(const Call& call, std::span<const float> out, double from_s, double to_s) {
  return ratio_db(between_times(call, call.mic, from_s, to_s),
                  between_times(call, out, from_s, to_s));
}

double true_erle_db(const Call& call, std::span<const float> out, double from_s, double to_s) {
  return over_error_db(call, call.echo, out, from_s, to_s);
}

double voice_db(const Call& call, std::span<const float> out, double from_s, double to_s) {
  return over_error_db(call, call.near, out, from_s, to_s);
}

}  // namespace unecho::testing
