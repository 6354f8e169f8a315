#include "filter/process_noise.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

// Times the coupling, which lags by seconds when the echo grows, as after an unmute.
constexpr float kMostVariance = 4;
constexpr float kGrowthPerS = 2.5F;  // of the misfit
// The network gives a mean over all that may be true. A small one is most likely none at all.
constexpr float kSureMisfit = 2.5F;
constexpr float kTrustedShare = 0.2F;  // of a sure one, since it is seen in many frames in a row
constexpr float kLeastChangePerS = 0.0001F;  // of the coupling, so that the filter never locks

// A voice hides the residual from the network. But an estimate that no longer fits still shows in
// the error, as a bias: a part of the estimate itself, which no voice holds for long.
constexpr float kChanceBias = 0.05F;
constexpr float kWrongPerBias = 24;       // most of a misfit has another phase than the estimate
constexpr float kMostWrong = 3;           // times the error's power
constexpr float kExplainedFactor = 1.4F;  // of the residual that the covariance predicts

// For this long after a large misfit, the filter learns from more frames.
constexpr float kUrgentS = 0.8F;
constexpr float kUrgentShare = 0.35F;   // of the microphone's power
constexpr float kUrgencyOfBias = 0.4F;  // beside that of the network's misfit

constexpr float kQuietExcitation = 0.003F;  // of the loudest
constexpr double kLoudestS = 4;

}  // namespace

ProcessNoise::ProcessNoise(const Grid& grid, double update_s)
    : hop_s_(static_cast<float>(grid.hop_s)),
      update_s_(static_cast<float>(update_s)),
      loudest_keep_(1 - grid.step(kLoudestS)) {}

void ProcessNoise::observe(const BandLevels& levels, const Steering& steering) noexcept {
  vectorised([&] {
    State& s = state_;
    const float biased_share = kWrongPerBias * positive_part(steering.bias - kChanceBias);
    const BandValues& misfit = steering.misfit;
    BandValues wrong{};
    UNECHO_INDEPENDENT
    for (std::size_t band = 0; band < kBands; ++band) {
      const float excitation = levels.excitation[band];
      const float coupling = levels.coupling[band];
      s.loudest[band] = std::max(loudest_keep_ * s.loudest[band], excitation);
      const float drive = excitation + kQuietExcitation * s.loudest[band] + kTinyPower;
      const float sure =
          misfit[band] * misfit[band] / (misfit[band] * misfit[band] + kSureMisfit * kSureMisfit);
      wrong[band] = kTrustedShare * sure * sure * misfit[band] * largest_residual(levels, band);
      const float biased =
          smaller(biased_share * levels.echo[band], kMostWrong * levels.error[band]);
      const float hidden = positive_part(biased - kExplainedFactor * levels.uncertainty[band]);
      s.change[band] =
          update_s_ *
          (kGrowthPerS * (wrong[band] + hidden) + kLeastChangePerS * coupling * excitation) / drive;
      wrong[band] += kUrgencyOfBias * hidden;
      s.limit[band] = kMostVariance * coupling;
    }
    const bool excited =
        total(levels.excitation) > kQuietExcitation * total(s.loudest) + kTinyPower;
    const bool lost = total(wrong) > kUrgentShare * total(levels.mic);
    s.urgent_s = excited && lost ? kUrgentS : std::max(0.0F, s.urgent_s - hop_s_);
  });
}

}  // namespace unecho
