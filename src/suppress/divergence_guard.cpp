#include "suppress/divergence_guard.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

// Voice and echo sometimes cancel at the microphone, so a right estimate can add some power too.
// In a single band they can cancel wholly, which is why only all bands together are judged.
constexpr float kRecentAllowance = 0.05F;  // of the microphone's recent power
constexpr float kFrameAllowance = 3;       // of its power in one frame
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
    : dropped_bins_(drop_rumble ? Bands(grid).first_bin(0) : 0),
      fade_per_hop_(static_cast<float>(grid.hop_s / kAbsentFadeS)),
      harm_step_(grid.step(kHarmS)) {}

void DivergenceGuard::subtract(const Spectrum& mic, const Spectrum& echo, const BandLevels& levels,
                               const Fit& fit, bool absent, Spectrum& kept) noexcept {
  vectorised([&] {
    state_.engaged = std::clamp(state_.engaged + (absent ? -fade_per_hop_ : 1), 0.0F, 1.0F);
    const float share = state_.engaged * trust(levels, fit.recent);
    const auto mix = [this, share](const Floats& whole, const Floats& part, Floats& rest) {
      float* __restrict to = rest.data();
      for (std::size_t bin = 0; bin < rest.size(); ++bin) {
        to[bin] = whole[bin] - share * part[bin];
      }
      std::fill_n(to, dropped_bins_, 0.0F);
    };
    mix(mic.re, echo.re, kept.re);
    mix(mic.im, echo.im, kept.im);
  });
}

float DivergenceGuard::trust(const BandLevels& levels, const Fit::Powers& recent) noexcept {
  State& s = state_;
  const float mic = total(levels.mic);
  const float echo = total(levels.echo);
  const float error = total(levels.error);
  const float mic_by_echo = total(levels.in_phase) + echo;
  // Frames count alike here, so that a loud past cannot excuse an estimate that is wrong now.
  s.harm += harm_step_ * ((error - mic) / (error + mic + kTinyPower) - s.harm);
  const float frame_allowance = kFrameAllowance * std::clamp(1 - s.harm / kSureHarm, 0.0F, 1.0F);
  return mic == 0 ? 0
                  : std::min(most_trust(mic_by_echo, echo, frame_allowance * mic),
                             most_trust(recent.mic_by_echo(), recent.echo,
                                        kRecentAllowance * recent.mic));
}

}  // namespace unecho
