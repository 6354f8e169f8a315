#include "filter/level_meter.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kCouplingS = 3;
// A band that the far end hardly reaches would show any coupling, so the broadband one bounds it.
constexpr float kMostBandCoupling = 10;

}  // namespace

LevelMeter::LevelMeter(const Grid& grid) : bands_(grid), coupling_step_(grid.step(kCouplingS)) {
  terms_.fill(Floats(padded(grid.bins)));
}

const BandLevels& LevelMeter::measure(const Spectrum& mic, const Separation& frame,
                                      bool live) noexcept {
  vectorised([&] {
    auto& [mic_power, error_power, echo_power, in_phase, quadrature] = terms_;
    if (frame.silent) {
      std::transform(mic.re.begin(), mic.re.end(), mic.im.begin(), mic_power.begin(),
                     [](float re, float im) { return re * re + im * im; });
      const BandValues power = bands_.sum(mic_power);
      levels_ = {.mic = power, .error = power, .coupling = levels_.coupling};
      return;
    }
    const Spectrum& error = frame.error;
    const Spectrum& echo = frame.echo;
    UNECHO_INDEPENDENT
    for (std::size_t bin = 0; bin < mic_power.size(); ++bin) {
      mic_power[bin] = mic.power(bin);
      error_power[bin] = error.power(bin);
      echo_power[bin] = echo.power(bin);
      in_phase[bin] = error.re[bin] * echo.re[bin] + error.im[bin] * echo.im[bin];
      quadrature[bin] = error.im[bin] * echo.re[bin] - error.re[bin] * echo.im[bin];
    }
    levels_.mic = bands_.sum(mic_power);
    levels_.error = bands_.sum(error_power);
    levels_.echo = bands_.sum(echo_power);
    levels_.in_phase = bands_.sum(in_phase);
    levels_.quadrature = bands_.sum(quadrature);
    levels_.uncertainty = bands_.sum(frame.uncertainty);
    levels_.excitation = bands_.sum(frame.excitation);
    if (live) {
      update_coupling();
    }
  });
  return levels_;
}

/// Regresses the microphone's amplitude on the excitation's, so that loud far-end frames decide.
void LevelMeter::update_coupling() noexcept {
  // While the far end is far below its usual level, there is nothing to forget the past for.
  const float now = total(levels_.excitation);
  const float usual = total(excitation_squared_);
  const float keep = 1 - coupling_step_ * now / (now + 0.1F * usual + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float excitation = levels_.excitation[band];
    const float product = std::sqrt(levels_.mic[band]) * std::sqrt(excitation);
    mic_by_excitation_[band] = keep * mic_by_excitation_[band] + coupling_step_ * product;
    excitation_squared_[band] = keep * excitation_squared_[band] + coupling_step_ * excitation;
  }
  const float broadband = total(mic_by_excitation_) / (total(excitation_squared_) + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float ratio = mic_by_excitation_[band] / (excitation_squared_[band] + kTinyPower);
    levels_.coupling[band] = std::min(ratio * ratio, kMostBandCoupling * broadband * broadband);
  }
}

void LevelMeter::reset() noexcept {
  mic_by_excitation_ = {};
  excitation_squared_ = {};
  levels_ = {};
}

}  // namespace unecho
