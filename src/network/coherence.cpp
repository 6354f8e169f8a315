#include "network/coherence.hpp"

#include <cmath>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kCoherenceS = 0.15;
constexpr float kFaintestEstimate = 1e-5F;  // of the error: a fainter one explains nothing

}  // namespace

Coherence::Coherence(const Grid& grid)
    : bands_(grid),
      step_(grid.step(kCoherenceS)),
      error_power_(padded(grid.bins)),
      echo_{error_power_, Spectrum(grid.bins)},
      far_(echo_),
      terms_{error_power_, error_power_} {}

Coherence::Sums Coherence::measure(const Separation& frame) noexcept {
  return vectorised([&] {
    const float step = step_;
    auto& [far, overlap] = terms_;
    UNECHO_INDEPENDENT
    for (std::size_t bin = 0; bin < far.size(); ++bin) {
      const float error = frame.error.power(bin);
      far[bin] = frame.newest_far->power(bin);
      overlap[bin] = std::sqrt(error * frame.echo.power(bin));
      error_power_[bin] += step * (error - error_power_[bin]);
    }
    return Sums{bands_.sum(far), bands_.sum(overlap), bands_.sum(error_power_),
                explained(frame.error, frame.echo, kFaintestEstimate, echo_),
                explained(frame.error, *frame.direct_far, 0, far_)};
  });
}

BandValues Coherence::explained(const Spectrum& error, const Spectrum& reference, float faintest,
                                Averages& averages) noexcept {
  const auto follow = [step = step_](float value, float& mean) {
    return mean += step * (value - mean);
  };
  Floats& term = terms_[0];
  UNECHO_INDEPENDENT
  for (std::size_t k = 0; k < term.size(); ++k) {
    const float re = follow(error.in_phase_with(reference, k), averages.product.re[k]);
    const float im = follow(error.in_quadrature_with(reference, k), averages.product.im[k]);
    const float inverse =
        1 /
        (follow(reference.power(k) + faintest * error.power(k), averages.power[k]) + kTinyPower);
    term[k] = re * inverse * re + im * inverse * im;
  }
  return bands_.sum(term);
}

void Coherence::reset() noexcept {
  clear(error_power_);
  for (Averages* averages : {&echo_, &far_}) {
    clear(averages->power);
    clear(averages->product);
  }
}

}  // namespace unecho
