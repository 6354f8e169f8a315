#include "separate/bilinear/change_estimator.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

constexpr float kMostVariance = 0.45F;  // times the coupling

// A band is unknown while its residual has lately been large beside its echo estimate.
constexpr double kKnownS = 1;
constexpr float kKnownFactor = 11;
constexpr float kUnknownBoldness = 14;

constexpr float kOpeningPerS = 2.5F;  // of the residual that the covariance does not explain
// s is only the linear part of the residual, so this much of it counts as explained.
constexpr float kExplainedFactor = 1.4F;
constexpr float kSmallResidual = 0.85F;      // of the echo's power
constexpr float kLeastChangePerS = 0.0001F;  // of the coupling, so that the room never locks

// A voice hides the residual from the source model. But an estimate that no longer fits still shows
// in the error, as a bias: a part of the estimate itself, which no voice holds for long.
constexpr double kBiasS = 0.4;
constexpr float kChanceBias = 0.028F;
constexpr float kFewBands = 2;       // an echo in no more bands than this proves little
constexpr float kWrongPerBias = 24;  // most of a misfit has another phase than the estimate
constexpr float kMostWrong = 3;      // times the error's power

// For this long after a large residual, the room learns from more frames.
constexpr float kUrgentS = 0.5F;
constexpr float kUrgentShare = 0.09F;  // of the microphone's power, left as unexplained residual

constexpr float kQuietExcitation = 0.003F;  // of the loudest
constexpr double kLoudestS = 4;

}  // namespace

ChangeEstimator::ChangeEstimator(const Grid& grid, double turn_s)
    : hop_s_(static_cast<float>(grid.hop_s)),
      turn_s_(static_cast<float>(turn_s)),
      loudest_keep_(1 - grid.step(kLoudestS)),
      known_step_(grid.step(kKnownS)),
      bias_step_(grid.step(kBiasS)) {}

float ChangeEstimator::follow_bias(const BandLevels& levels) noexcept {
  // Every band and frame counts alike, so that a loud voice does not decide.
  BandValues along{};
  BandValues echo{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float weight = 1 / (levels.error[band] + levels.echo[band] + kTinyPower);
    along[band] = weight * levels.in_phase[band];
    echo[band] = weight * levels.echo[band];
  }
  State& s = state_;
  s.error_along_echo += bias_step_ * (total(along) - s.error_along_echo);
  s.bands_of_echo += bias_step_ * (total(echo) - s.bands_of_echo);
  return positive_part(std::abs(s.error_along_echo) / (s.bands_of_echo + kFewBands) - kChanceBias);
}

void ChangeEstimator::observe(const BandLevels& levels, const BandValues& residual_share) noexcept {
  State& s = state_;
  const float wrong_share = kWrongPerBias * follow_bias(levels);
  BandValues unexplained{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float excitation = levels.excitation[band];
    const float coupling = levels.coupling[band];
    s.loudest[band] = std::max(loudest_keep_ * s.loudest[band], excitation);
    const float drive = excitation + kQuietExcitation * s.loudest[band] + kTinyPower;

    s.limit[band] = kMostVariance * coupling;

    const float share = residual_share[band];
    s.echo[band] += known_step_ * (levels.echo[band] - s.echo[band]);
    s.residual[band] += known_step_ * (share * levels.error[band] - s.residual[band]);
    const float unknown =
        s.residual[band] / (s.residual[band] + kKnownFactor * s.echo[band] + kTinyPower);
    // Where the room is known, the source model must be sure: a small share of a loud voice is no
    // reason to open.
    const float boldness = share * share * share + kUnknownBoldness * unknown * unknown;
    const float sure = boldness * share * share * levels.error[band];
    const float explained = kExplainedFactor * levels.uncertainty[band];
    unexplained[band] = positive_part(sure - explained);
    // A residual far below the echo is mostly beyond the model, and chasing it only adds noise.
    unexplained[band] *=
        unexplained[band] / (unexplained[band] + kSmallResidual * levels.echo[band] + kTinyPower);
    const float wrong = smaller(wrong_share * levels.echo[band], kMostWrong * levels.error[band]);
    const float opening = unexplained[band] + positive_part(wrong - explained);
    const float per_s = kOpeningPerS * opening + kLeastChangePerS * coupling * excitation;
    s.change[band] = turn_s_ * per_s / drive;
  }

  const float excitation = total(levels.excitation);
  s.far_active = excitation > kQuietExcitation * total(s.loudest) + kTinyPower;
  const bool lost = total(unexplained) > kUrgentShare * total(levels.mic);
  s.urgent_s = s.far_active && lost ? kUrgentS : std::max(0.0F, s.urgent_s - hop_s_);
}

}  // namespace unecho
