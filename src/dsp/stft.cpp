#include "dsp/stft.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

/// The modified Bessel function I0, by its power series.
double bessel_i0(double x) {
  double sum = 1;
  double term = 1;
  for (int k = 1; term > 1e-12 * sum; ++k) {
    term *= x * x / (4.0 * k * k);
    sum += term;
  }
  return sum;
}

}  // namespace

Floats hann_window(std::size_t length) {
  Floats window(length);
  for (std::size_t i = 0; i < length; ++i) {
    const double turns = static_cast<double>(i) / static_cast<double>(length);
    window[i] = static_cast<float>(0.5 - 0.5 * std::cos(2 * std::numbers::pi * turns));
  }
  return window;
}

Floats kaiser_window(std::size_t length, double beta) {
  Floats window(length);
  const double peak = bessel_i0(beta);
  for (std::size_t i = 0; i < length; ++i) {
    const double x = static_cast<double>(2 * i + 1) / static_cast<double>(length) - 1;
    window[i] = static_cast<float>(bessel_i0(beta * std::sqrt(1 - x * x)) / peak);
  }
  return window;
}

FrameTransform::FrameTransform(Floats window)
    : window_(std::move(window)),
      fft_(Fft::size_for(window_.size())),
      padded_window_(window_),
      padded_(fft_.size()) {
  padded_window_.resize(fft_.size());
}

void FrameTransform::operator()(std::span<const float> frame, Spectrum& spectrum) noexcept {
  if (frame.size() < fft_.size()) {
    std::copy(frame.begin(), frame.end(), padded_.begin());
    frame = padded_;
  }
  fft_.forward(frame, spectrum, padded_window_);
}

std::span<const float> SlidingFrame::push(std::span<const float> hop) noexcept {
  const auto kept = std::span(samples_).subspan(hop.size());
  std::copy(hop.begin(), hop.end(), std::copy(kept.begin(), kept.end(), samples_.begin()));
  return samples_;
}

OverlapAdd::OverlapAdd(const Floats& analysis, Floats synthesis, std::size_t hop_samples)
    : window_(std::move(synthesis)),
      fft_(Fft::size_for(window_.size())),
      frame_(fft_.size()),
      sum_(static_cast<std::size_t>(window_.end() - std::find_if(window_.begin(), window_.end(),
                                                                 [](float w) { return w != 0; }))) {
  for (std::size_t phase = 0; phase < hop_samples; ++phase) {
    double gain = 0;
    for (std::size_t i = phase; i < window_.size(); i += hop_samples) {
      gain += static_cast<double>(analysis[i]) * window_[i] * static_cast<double>(fft_.size());
    }
    for (std::size_t i = phase; i < window_.size(); i += hop_samples) {
      window_[i] = static_cast<float>(window_[i] / gain);
    }
  }
  const auto energy = [](const Floats& w) {
    return std::inner_product(w.begin(), w.end(), w.begin(), 0.0);
  };
  noise_scale_ =
      static_cast<float>(static_cast<double>(hop_samples) / static_cast<double>(fft_.size()) /
                         (energy(analysis) * energy(window_)));
}

void OverlapAdd::push(const Spectrum& spectrum, std::span<float> hop) noexcept {
  vectorised([&] {
    fft_.inverse(spectrum, frame_);
    const std::size_t first = window_.size() - sum_.size();
    for (std::size_t i = 0; i < sum_.size(); ++i) {
      sum_[i] += window_[first + i] * frame_[first + i];
    }
    std::copy_n(sum_.begin(), hop.size(), hop.begin());
    const auto kept = std::span(sum_).subspan(hop.size());
    std::fill(std::copy(kept.begin(), kept.end(), sum_.begin()), sum_.end(), 0.0F);
  });
}

}  // namespace unecho
