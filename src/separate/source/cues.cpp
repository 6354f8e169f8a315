#include "separate/source/cues.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

constexpr double kFarHoldS = 0.3;  // covers an echo whose delay is not known yet
constexpr double kReverbS = 0.12;  // covers the room beyond the taps
constexpr double kEnvelopeS = 0.04;
constexpr double kPeakS = 5;
constexpr float kLeakRisePerS = 6;  // in octaves of power
constexpr float kLeakFallPerS = 18;
constexpr float kLoudOverNoise = 8;
constexpr float kActiveShareOfPeak = 0.01F;

constexpr float kCuePerOctave = 0.2F;  // 15 dB make one unit
constexpr float kLargestCue = 3;

float log_power(float power) { return fast_log2(power + kTinyPower); }

/// 1 for a positive number, and 0 for a negative one.
float step(float x) { return 0.5F + std::copysign(0.5F, x); }

float to_cue(float octaves) { return limited(kCuePerOctave * octaves, kLargestCue); }

}  // namespace

CueExtractor::CueExtractor(const Grid& grid)
    : hop_s_(static_cast<float>(grid.hop_s)),
      far_hold_keep_(1 - grid.step(kFarHoldS)),
      reverb_step_(grid.step(kReverbS)),
      envelope_keep_(1 - grid.step(kEnvelopeS)),
      peak_keep_(1 - grid.step(kPeakS)),
      far_floor_(grid) {
  const Bands bands(grid);
  for (std::size_t band = 0; band < bands.count(); ++band) {
    width_share_[band] = bands.width_bins(band) * static_cast<float>(grid.bin_hz / kSpeechTopHz);
  }
}

void CueExtractor::update_memory(const BandLevels& __restrict levels,
                                 const BandValues& __restrict noise) noexcept {
  State& s = state_;
  for (std::size_t band = 0; band < kBands; ++band) {
    s.far_hold[band] = std::max(far_hold_keep_ * s.far_hold[band], levels.newest_far[band]);
    s.reverb[band] += reverb_step_ * (levels.echo[band] - s.reverb[band]);
    s.envelope[band] = std::max(envelope_keep_ * s.envelope[band], levels.echo[band]);
    const float leak = log_power(levels.error[band]) - log_power(s.envelope[band]);
    const float move =
        step(leak - s.log_leak[band]) * (kLeakRisePerS + kLeakFallPerS) - kLeakFallPerS;
    const float loud = step(s.envelope[band] - kLoudOverNoise * noise[band] - kTinyPower);
    s.log_leak[band] = -positive_part(-s.log_leak[band] - hop_s_ * loud * move);
  }
  far_floor_.observe(levels.newest_far);
  s.far_liveliness =
      std::max(peak_keep_ * s.far_liveliness,
               log_power(total(levels.newest_far)) - log_power(total(far_floor_.power())));
  const float far = total(levels.excitation);
  s.mic_peak = std::max(peak_keep_ * s.mic_peak, total(levels.mic));
  // A far end that is suddenly much louder had not begun before.
  s.far_active_s *= std::min(1.0F, 4 * s.far_peak / (far + kTinyPower));
  s.far_peak = std::max(peak_keep_ * s.far_peak, far);
  s.far_active_s += far > kActiveShareOfPeak * s.far_peak + kTinyPower ? hop_s_ : 0;
}

void CueExtractor::observe(const BandLevels& __restrict levels, const BandValues& __restrict noise,
                           const EchoEvidence& evidence) noexcept {
  update_memory(levels, noise);
  State& s = state_;
  const float all_echo = total(levels.echo);
  auto& cue = cues_.band;
  for (std::size_t b = 0; b < kBands; ++b) {
    const float error = log_power(levels.error[b]);
    const float echo = log_power(levels.echo[b]);
    const float both = std::sqrt(levels.error[b]) * std::sqrt(levels.echo[b]) + kTinyPower;
    const float recent = levels.recent_error[b] + kTinyPower;
    const float coupling = levels.coupling[b];
    const auto over_error = [error](float power) { return to_cue(log_power(power) - error); };

    // Powers that the residual echo or the near end may follow, over the error's.
    cue[0][b] = over_error(noise[b]);
    cue[1][b] = to_cue(2 * (log_power(levels.mic[b]) - error));
    cue[2][b] = to_cue(echo - error);
    cue[3][b] = over_error(levels.uncertainty[b]);
    cue[4][b] = over_error(coupling * levels.excitation[b]);
    cue[5][b] = over_error(coupling * levels.newest_far[b]);
    cue[6][b] = over_error(coupling * s.far_hold[b]);
    cue[7][b] = over_error(s.reverb[b]);
    cue[8][b] = over_error(all_echo * width_share_[b]);  // distortion spreads over all bands
    cue[9][b] = to_cue(s.log_leak[b] + log_power(s.envelope[b]) - error);
    cue[10][b] = over_error(s.mic_peak * width_share_[b] / 100);
    cue[11][b] = 2 * over_error(recent);
    // How alike the error and the echo are.
    cue[12][b] = levels.in_phase[b] / both;
    cue[13][b] = 4 * (levels.overlap[b] / both - 0.8F);
    cue[14][b] = 4 * (levels.coherent_with_echo[b] / recent - 0.2F);
    cue[15][b] = 4 * (levels.coherent_with_far[b] / recent - 0.2F);
    // How they move, and how well the band has been cancelled.
    cue[16][b] = to_cue(4 * (error - s.last_log_error[b]));
    cue[17][b] = to_cue(4 * (echo - s.last_log_echo[b]));
    cue[18][b] = to_cue(s.log_leak[b]) + 1;
    cue[19][b] =
        to_cue(log_power(100 * levels.excitation[b]) - log_power(s.far_peak * width_share_[b]));
    cue[20][b] = to_cue(log_power(levels.newest_far[b]) - log_power(far_floor_.power()[b]));
    s.last_log_error[b] = error;
    s.last_log_echo[b] = echo;
  }

  const auto saturating = [](float seconds) { return 2 * seconds / (1 + seconds) - 1; };
  cues_.frame = {fast_log2(std::max(evidence.score, 2.0F)) - 3,
                 evidence.located ? 1.0F : -1.0F,
                 saturating(static_cast<float>(evidence.unanswered_s)),
                 saturating(s.far_active_s),
                 to_cue(log_power(total(levels.excitation)) - log_power(s.far_peak)) + 1,
                 to_cue(log_power(total(levels.mic)) - log_power(total(levels.error))) * 2,
                 saturating(s.far_liveliness / 3)};
}

}  // namespace unecho
