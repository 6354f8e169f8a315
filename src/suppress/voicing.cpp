#include "suppress/voicing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace unecho {
namespace {

constexpr double kHarmonicsBelowHz = 2500;
constexpr double kEnvelopeReachHz = 180;  // wider than a harmonic, and narrower than a resonance
constexpr double kLagRateHz = 8000;
constexpr double kHighestPitchHz = 400;
constexpr double kLowestPitchHz = 80;
constexpr double kPitchHoldsS = 0.016;  // a pitch lasts, and chance does not

float autocorrelation(const Floats& window, std::size_t lag_samples) {
  return std::inner_product(&window[lag_samples], window.data() + window.size(), window.data(),
                            0.0F);
}

}  // namespace

Voicing::Voicing(const Grid& grid, const Floats& window)
    : bands_(grid),
      bins_(grid.bins_below(kHarmonicsBelowHz)),
      reach_bins_(grid.bins_below(kEnvelopeReachHz)),
      step_(grid.step(kPitchHoldsS)),
      fft_(Fft::size_for(static_cast<std::size_t>(kLagRateHz / grid.bin_hz))),
      power_(bins_ + 2 * reach_bins_),
      envelope_(bins_),
      flat_(fft_.bins()),
      correlation_(fft_.size()) {
  const double lags_per_s = grid.bin_hz * static_cast<double>(fft_.size());
  // A frame shows a period only if it holds two of them.
  const double longest_s =
      std::min(1 / kLowestPitchHz, 0.5 * static_cast<double>(window.size()) / grid.sample_rate_hz);
  lag_weights_.resize(static_cast<std::size_t>(lags_per_s * longest_s));
  const auto first_lag = static_cast<std::size_t>(lags_per_s / kHighestPitchHz);
  const float window_energy = autocorrelation(window, 0);
  for (std::size_t lag = first_lag; lag < lag_weights_.size(); ++lag) {
    const double samples = static_cast<double>(lag) / lags_per_s * grid.sample_rate_hz;
    const float overlap =
        autocorrelation(window, static_cast<std::size_t>(samples)) / window_energy;
    lag_weights_[lag] = 1 / std::sqrt(overlap);
  }
  average_.resize(lag_weights_.size());
}

/// Takes most of the envelope off the power, so that no single resonance passes for a pitch.
void Voicing::flatten(const Spectrum& spectrum, const BandValues& gain) noexcept {
  float* power = &power_[reach_bins_];
  for (std::size_t band = 0; band < bands_.count(); ++band) {
    for (auto bin = bands_.first_bin(band); bin < std::min(bins_, bands_.end_bin(band)); ++bin) {
      power[bin] = gain[band] * gain[band] * spectrum.power(bin);
    }
  }
  std::fill(envelope_.begin(), envelope_.end(), kTinyPower);
  for (std::size_t offset = 0; offset <= 2 * reach_bins_; ++offset) {
    std::transform(envelope_.begin(), envelope_.end(), &power_[offset], envelope_.begin(),
                   std::plus{});
  }
  for (std::size_t bin = 0; bin < bins_; ++bin) {
    const float root = std::sqrt(envelope_[bin]);
    flat_.re[bin] = power[bin] / (root * std::sqrt(root));
  }
}

float Voicing::measure(const Spectrum& spectrum, const BandValues& gain) noexcept {
  flatten(spectrum, gain);
  fft_.inverse(flat_, correlation_);
  // A sound's first frame weighs no more than each later one, so it cannot decide alone.
  const float scale = 1 / (correlation_[0] + kTinyPower);
  float highest = 0;
  for (std::size_t lag = 0; lag < average_.size(); ++lag) {
    average_[lag] += step_ * (scale * lag_weights_[lag] * correlation_[lag] - average_[lag]);
    highest = std::max(highest, average_[lag]);
  }
  return highest;
}

}  // namespace unecho
