#include "suppress/divergence_guard.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kRecentS = 0.1;
// Voice and echo sometimes cancel at the microphone, so a right estimate can add some power too.
constexpr float kBandAllowance = 0.25F;    // of the microphone's recent power in the band
constexpr float kSharedAllowance = 0.02F;  // and of that in all bands
constexpr float kRecentAllowance = 0.05F;  // for all bands together
constexpr float kFrameAllowance = 3;       // for all bands together, in one frame
constexpr double kAbsentFadeS = 0.2;
constexpr double kHarmS = 0.04;
constexpr float kSureHarm = 0.3F;  // the estimate has lately added about 3 dB

/// The largest t ≤ 1 for which |Y − tŶ|² − |Y|² = t²·echo − 2t·product is within `allowance`.
float most_trust(float product, float echo, float allowance) {
  const float ratio = product / (echo + kTinyPower);
  return smaller(ratio + std::sqrt(ratio * ratio + allowance / (echo + kTinyPower)), 1);
}

}  // namespace

DivergenceGuard::DivergenceGuard(const Grid& grid, bool drop_rumble)
    : bands_(grid),
      dropped_bins_(drop_rumble ? bands_.first_bin(0) : 0),
      trust_(padded(grid.bins)),
      fade_per_hop_(static_cast<float>(grid.hop_s / kAbsentFadeS)),
      step_(grid.step(kRecentS)),
      harm_step_(grid.step(kHarmS)) {}

void DivergenceGuard::subtract(const Spectrum& mic, const Spectrum& echo, const BandLevels& levels,
                               bool live, bool absent, Spectrum& kept) noexcept {
  vectorised([&] {
    state_.engaged = std::clamp(state_.engaged + (absent ? -fade_per_hop_ : 1), 0.0F, 1.0F);
    bands_.spread(trust(levels, live), trust_);
    const auto mix = [this](const Floats& whole, const Floats& part, Floats& rest) {
      float* __restrict to = rest.data();
      for (std::size_t bin = 0; bin < rest.size(); ++bin) {
        to[bin] = whole[bin] - trust_[bin] * part[bin];
      }
      std::fill_n(to, dropped_bins_, 0.0F);
    };
    mix(mic.re, echo.re, kept.re);
    mix(mic.im, echo.im, kept.im);
  });
}

const BandValues& DivergenceGuard::trust(const BandLevels& levels, bool live) noexcept {
  State& s = state_;
  for (std::size_t band = 0; band < kBands && live; ++band) {
    s.mic_by_echo[band] +=
        step_ * (levels.in_phase[band] + levels.echo[band] - s.mic_by_echo[band]);
    s.echo[band] += step_ * (levels.echo[band] - s.echo[band]);
    s.mic[band] += step_ * (levels.mic[band] - s.mic[band]);
  }
  const float echo = total(levels.echo);
  const float mic = total(s.mic);
  // Frames count alike here, so that a loud past cannot excuse an estimate that is wrong now.
  const float mic_now = total(levels.mic);
  const float error = total(levels.error);
  s.harm += harm_step_ * ((error - mic_now) / (error + mic_now + kTinyPower) - s.harm);
  const float frame_allowance = kFrameAllowance * std::clamp(1 - s.harm / kSureHarm, 0.0F, 1.0F);
  const float overall =
      mic_now == 0
          ? 0
          : std::min(most_trust(total(levels.in_phase) + echo, echo, frame_allowance * mic_now),
                     most_trust(total(s.mic_by_echo), total(s.echo), kRecentAllowance * mic));
  for (std::size_t band = 0; band < kBands; ++band) {
    const float allowance = kBandAllowance * s.mic[band] + kSharedAllowance * mic;
    s.trust[band] =
        s.engaged * smaller(overall, most_trust(s.mic_by_echo[band], s.echo[band], allowance));
  }
  return s.trust;
}

}  // namespace unecho
