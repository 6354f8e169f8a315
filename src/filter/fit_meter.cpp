#include "filter/fit_meter.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kInstantS = 0.015;
constexpr double kRecentPowersS = 0.1;
constexpr double kLastingPowersS = 1;
constexpr double kRecentBiasS = 0.08;
constexpr double kLastingBiasS = 0.4;  // also how long a bias after a jump is the timing's
constexpr float kFewBands = 2;         // an echo in no more bands than this proves little

// Subtracting a right estimate removes its own power. A wrong one adds as much.
constexpr float kLeastRemovedShare = 0.5F;
constexpr float kLeastEchoShare = 0.003F;  // of mic: a smaller estimate shows nothing

constexpr float kLeastSecondShare = 0.1F;  // of the whole estimate

constexpr float kUsualCosine = 0.5F;  // between a young or distorted estimate and its echo
constexpr float kBandsOfTotal = 6;    // the weight of all bands together, for tones
// An estimate's first and last faint frames are its least certain, so they prove nothing.
constexpr float kFaintEstimate = 0.002F;  // of its peak,
constexpr double kEstimatePeakS = 3;      // which fades in this time

/// The log-likelihood ratio of the cosine between mic and estimate: as their levels suggest, or 0.
float log_odds_of(float error, float echo, float in_phase, float peak, float scale) {
  const float mic = positive_part(error + 2 * in_phase + echo) + kTinyPower;
  const float cosine = (echo + in_phase) / (std::sqrt(mic) * std::sqrt(echo) + kTinyPower);
  const float expected =
      smaller(scale * std::sqrt(echo / (mic + kFaintEstimate * peak)), kUsualCosine);
  return expected * (limited(cosine, 1) - expected / 2);
}

}  // namespace

bool Fit::Powers::fits() const noexcept {
  return echo > kLeastEchoShare * mic && mic - error > kLeastRemovedShare * echo;
}

FitMeter::FitMeter(const Grid& grid)
    : grid_(grid),
      bands_(grid),
      timing_(grid),
      power_steps_{grid.step(kInstantS), grid.step(kRecentPowersS), grid.step(kLastingPowersS)},
      recent_bias_step_(grid.step(kRecentBiasS)),
      lasting_bias_step_(grid.step(kLastingBiasS)),
      peak_keep_(1 - grid.step(kEstimatePeakS)),
      scratch_(padded(grid.bins)) {}

const Fit& FitMeter::measure(const Separation& frame, const BandLevels& levels,
                             const Alignment& alignment, bool usable) noexcept {
  fit_.paths = {};
  if (!usable) {
    fit_.instant = {};
    return fit_;
  }
  vectorised([&] {
    const Fit::Powers now{total(levels.mic), total(levels.echo), total(levels.error)};
    auto step = power_steps_.begin();
    for (Fit::Powers* powers : {&fit_.instant, &fit_.recent, &fit_.lasting}) {
      for (const auto part : {&Fit::Powers::mic, &Fit::Powers::echo, &Fit::Powers::error}) {
        powers->*part += *step * (now.*part - powers->*part);
      }
      ++step;
    }
    follow_bias(levels, frame.gain, alignment);

    // A gain that is fitted to every frame would hide an estimate that fails.
    s_.heard_gain += alignment.events.heard ? power_steps_[1] * (frame.gain - s_.heard_gain) : 0;
    const float scale = s_.heard_gain / frame.gain;
    for (std::size_t band = 0; band < kBands; ++band) {
      s_.echo_peak[band] =
          std::max(peak_keep_ * s_.echo_peak[band], scale * scale * levels.echo[band]);
    }
    if (frame.second_echo == nullptr) {
      fit_.paths[0] = judge({levels.echo, levels.in_phase, levels.quadrature}, levels.error, scale);
    } else {
      BandValues error{};  // A second path that removes next to nothing is not worth having.
      for (std::size_t band = 0; band < kBands; ++band) {
        error[band] = levels.error[band] + kLeastSecondShare * levels.echo[band];
      }
      fit_.paths = {judge(products_of(*frame.first_echo, frame), levels.error, scale),
                    judge(products_of(*frame.second_echo, frame), error, scale)};
    }
  });
  return fit_;
}

FitMeter::Products FitMeter::products_of(const Spectrum& echo, const Separation& frame) noexcept {
  const auto summed = [this](const auto& term) {
    for (std::size_t bin = 0; bin < scratch_.size(); ++bin) {
      scratch_[bin] = term(bin);
    }
    return bands_.sum(scratch_);
  };
  const Spectrum& error = frame.error;
  const float gain = frame.gain;
  return {summed([&](std::size_t k) { return gain * gain * echo.power(k); }),
          summed([&](std::size_t k) { return gain * error.in_phase_with(echo, k); }),
          summed([&](std::size_t k) { return gain * error.in_quadrature_with(echo, k); })};
}

Feedback::Path FitMeter::judge(const Products& path, const BandValues& error,
                               float scale) const noexcept {
  BandValues log_odds{};
  for (std::size_t band = 0; band < kSpeechBands; ++band) {
    log_odds[band] =
        log_odds_of(error[band], path.echo[band], path.in_phase[band], s_.echo_peak[band], scale);
  }
  Feedback::Path result{total(log_odds) + kBandsOfTotal * log_odds_of(total(error),
                                                                      total(path.echo),
                                                                      total(path.in_phase),
                                                                      total(s_.echo_peak), scale)};
  timing_.add(error, path.echo, path.quadrature, result.timing);
  return result;
}

void FitMeter::follow_bias(const BandLevels& levels, float gain,
                           const Alignment& alignment) noexcept {
  BandValues along{};
  BandValues echo{};
  for (std::size_t band = 0; band < kSpeechBands; ++band) {
    const float weight = 1 / (levels.error[band] + levels.echo[band] + kTinyPower);
    along[band] = weight * levels.in_phase[band];
    echo[band] = weight * levels.echo[band];
  }
  const float bands = total(echo);
  fit_.bias = total(along) / (bands + 1);
  fit_.recent_bias += recent_bias_step_ * (fit_.bias - fit_.recent_bias);

  s_.since_jump_s = alignment.events.jumped ? 0 : s_.since_jump_s + grid_.hop_s;
  if (s_.since_jump_s < kLastingBiasS) {
    s_.error_along_echo = 0;
  } else if (!alignment.hold) {
    const float without_gain = total(along) + (gain - 1) / std::max(gain, 1.0F) * bands;
    s_.error_along_echo += lasting_bias_step_ * (without_gain - s_.error_along_echo);
    s_.bands_of_echo += lasting_bias_step_ * (bands - s_.bands_of_echo);
  }
  fit_.lasting_bias = std::abs(s_.error_along_echo) / (s_.bands_of_echo + kFewBands);
}

}  // namespace unecho
