#include "filter/far_analysis.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/peak.hpp"

namespace unecho {
namespace {

constexpr float kLeastStretch = 2e-4F;  // less leaves an error 44 dB down, at 1 kHz in 32 ms
constexpr float kMostTurnRadians = 3;   // over half a frame: beyond that, first order is no help

}  // namespace

FarAnalysis::FarAnalysis(const Grid& grid, const Floats& window)
    : transform_(window), played_(grid.frame_samples), moment_(grid.bins) {}

float FarAnalysis::operator()(const FarFrame& far, std::size_t channel,
                              const LoudspeakerCurve& curve, Spectrum& spectrum) noexcept {
  const float peak = peak_of(far.channels[channel]);
  if (peak == 0) {
    clear(spectrum);
    return 0;
  }
  curve.apply(far.channels[channel], peak, played_);
  transform_(played_, spectrum);
  if (std::abs(far.stretch) > kLeastStretch) {
    stretch(far.stretch, spectrum);
  }
  if (far.shift != nullptr) {
    multiply(spectrum, *far.shift);
  }
  return peak;
}

/// With t counted from the middle of the frame, x(t − by·t) ≈ x − by·t·x′, whose spectrum is that
/// of x less by·jω times that of t·x.
void FarAnalysis::stretch(float by, Spectrum& spectrum) noexcept {
  const float middle = static_cast<float>(played_.size() - 1) / 2;
  for (int i = 0; i < static_cast<int>(played_.size()); ++i) {
    played_[i] *= static_cast<float>(i) - middle;
  }
  transform_(played_, moment_);
  const float per_bin =
      by * 2 * std::numbers::pi_v<float> / static_cast<float>(transform_.fft_size());
  const auto bins = static_cast<int>(std::min(static_cast<float>(transform_.bins()),
                                              kMostTurnRadians / std::abs(per_bin * middle)));
  for (int bin = 0; bin < bins; ++bin) {
    spectrum.re[bin] += per_bin * static_cast<float>(bin) * moment_.im[bin];
    spectrum.im[bin] -= per_bin * static_cast<float>(bin) * moment_.re[bin];
  }
}

}  // namespace unecho
