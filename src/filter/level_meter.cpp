#include "filter/level_meter.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kCouplingS = 3;
// A band that the far end hardly reaches would show any coupling, so the broadband one bounds it.
constexpr float kMostBandCoupling = 10;
constexpr float kMostExcess = 10;  // of a frame's excitation, over the usual and over what is heard

}  // namespace

LevelMeter::LevelMeter(const Grid& grid) : bands_(grid), coupling_step_(grid.step(kCouplingS)) {
  terms_.fill(Floats(padded(grid.bins)));
}

const BandLevels& LevelMeter::measure(const Spectrum& mic, const Separation& frame,
                                      const Alignment& alignment, bool usable) noexcept {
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
      in_phase[bin] = error.in_phase_with(echo, bin);
      quadrature[bin] = error.in_quadrature_with(echo, bin);
    }
    levels_.mic = bands_.sum(mic_power);
    levels_.error = bands_.sum(error_power);
    levels_.echo = bands_.sum(echo_power);
    levels_.in_phase = bands_.sum(in_phase);
    levels_.quadrature = bands_.sum(quadrature);
    levels_.uncertainty = bands_.sum(frame.uncertainty);
    levels_.excitation = bands_.sum(frame.excitation);
    if (usable) {
      update_coupling(alignment.established);
    }
  });
  return levels_;
}

/// Regresses the microphone's amplitude on the excitation's, so that loud far-end frames decide.
void LevelMeter::update_coupling(bool echo_known) noexcept {
  const float usual = total(excitation_squared_);
  const float now = total(levels_.excitation);
  // A burst that the loudspeaker did not play must not outweigh a known echo.
  const float heard = total(levels_.mic) / (broadband_ * broadband_ + kTinyPower);
  const float most = kMostExcess * std::max(usual, heard);
  const float step = coupling_step_ * (echo_known && now > most ? most / now : 1);
  // While the far end is far below its usual level, there is nothing to forget the past for.
  const float keep = 1 - step * now / (now + 0.1F * usual + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float excitation = levels_.excitation[band];
    const float product = std::sqrt(levels_.mic[band]) * std::sqrt(excitation);
    mic_by_excitation_[band] = keep * mic_by_excitation_[band] + step * product;
    excitation_squared_[band] = keep * excitation_squared_[band] + step * excitation;
  }
  broadband_ = total(mic_by_excitation_) / (total(excitation_squared_) + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float ratio = mic_by_excitation_[band] / (excitation_squared_[band] + kTinyPower);
    levels_.coupling[band] = std::min(ratio * ratio, kMostBandCoupling * broadband_ * broadband_);
  }
}

void LevelMeter::reset() noexcept {
  mic_by_excitation_ = {};
  excitation_squared_ = {};
  broadband_ = 0;
  levels_ = {};
}

}  // namespace unecho
