#include "render/resampler.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/downmix.hpp"
#include "dsp/stft.hpp"

namespace unecho {
namespace {

// The filter is a windowed sinc. Its measures are in samples of the lower rate.
constexpr std::int64_t kSincHalfLength = 48;
constexpr double kSincBand = 0.97;  // 3 dB down at 96 % of the band, and 70 dB just beyond it
constexpr double kSincKaiserBeta = 7;
/// Rates that would need more take the phase before, with an error 60 dB down at the band's top.
constexpr std::int64_t kMostPhases = 1024;

}  // namespace

Resampler::Resampler(int from_hz, int to_hz, int channels)
    : from_(from_hz / std::gcd(from_hz, to_hz)),
      to_(to_hz / std::gcd(from_hz, to_hz)),
      channels_(channels),
      taps_(2 * kSincHalfLength * std::max(from_, to_) / to_ / std::int64_t{kLanes} *
            std::int64_t{kLanes}),
      phases_(std::min(to_, kMostPhases * to_ / std::max(from_, to_))) {
  if (from_ == to_) {
    return;
  }
  const Floats window = kaiser_window(taps_ * phases_ - 1, kSincKaiserBeta);
  const double band = kSincBand * std::min(1.0, static_cast<double>(to_hz) / from_hz);
  filters_.resize(taps_ * phases_);
  const std::int64_t middle = std::ssize(window) / 2;
  for (std::int64_t i = 0; i < std::ssize(window); ++i) {
    const double x =
        std::numbers::pi * static_cast<double>(i - middle) / static_cast<double>(phases_);
    filters_[(phases_ - 1 - i % phases_) * taps_ + i / phases_] =
        window[i] * static_cast<float>(x == 0 ? band : std::sin(band * x) / x);
  }
  history_.resize((taps_ + kMostFrames) * channels_);
  output_.resize((kMostFrames * to_ / from_ + 1) * channels_);
  reset();
}

std::int64_t Resampler::look_ahead_frames() const noexcept {
  return from_ == to_ ? 0 : (kSincHalfLength * std::max(from_, to_) + from_ - 1) / from_;
}

std::span<const float> Resampler::convert(std::span<const float> input) noexcept {
  if (from_ == to_ || input.empty()) {
    return input;
  }
  const std::int64_t frames = std::ssize(input) / channels_;
  const std::int64_t end = held_ + frames;
  const std::int64_t count =
      std::max<std::int64_t>(0, ((end - taps_ + 1) * to_ - phase_ + from_ - 1) / from_);
  const std::int64_t used = (phase_ + count * from_) / to_;
  for (std::int64_t channel = 0; channel < channels_; ++channel) {
    float* history = &history_[channel * (taps_ + kMostFrames)];
    pick_channel(input, channel, std::span(history + held_, history + end));
    vectorised([&] {
      // Counted in 32 bits, which divide faster.
      auto at = static_cast<std::uint32_t>(phase_);
      const auto to = static_cast<std::uint32_t>(to_);
      for (std::int64_t n = 0; n < count; ++n, at += static_cast<std::uint32_t>(from_)) {
        const float* samples = history + at / to;
        const float* filter = &filters_[at % to * static_cast<std::uint32_t>(phases_) / to * taps_];
        output_[n * channels_ + channel] =
            sum_over(taps_, [=](std::size_t tap) { return filter[tap] * samples[tap]; });
      }
    });
    std::shift_left(history, history + end, used);
  }
  held_ = end - used;
  phase_ = (phase_ + count * from_) % to_;
  return std::span(output_).first(count * channels_);
}

void Resampler::reset() noexcept {
  clear(history_);
  held_ = taps_ / 2 - 1;
  phase_ = 0;
}

}  // namespace unecho
