#include "network/features.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kFarHoldS = 0.1;    // covers an echo that comes a little later than expected,
constexpr double kLongHoldS = 0.4;   // and one whose delay is not known yet
constexpr double kReverbS = 0.12;    // covers the room beyond the taps
constexpr double kEnvelopeS = 0.04;  // covers the first reflections
// A voice hides the residual. But an estimate that no longer fits still shows in the error, as a
// part of the estimate itself, which no voice holds for this long.
constexpr double kBiasS = 0.4;
constexpr double kPeakS = 5;
constexpr float kClearanceFallPerS = 2;  // in octaves
constexpr float kLeakRisePerS = 6;       // in octaves of power
constexpr float kLeakFallPerS = 18;
constexpr float kLoudOverNoise = 8;
constexpr float kActiveShareOfPeak = 0.01F;

constexpr float kSettledShare = 0.008F;  // of the echo: 21 dB
constexpr float kLargeError = 0.07F;
constexpr float kMostMisfit = 0.6F;      // of the estimate, in the power that it removes
constexpr float kFaintestEcho = 1e-4F;   // of the error
constexpr float kUnitsPerOctave = 0.2F;  // 15 dB make one unit
constexpr float kLargestFeature = 3;

/// Higher bands are left out, so that a feature is the same at any rate.
float speech_total(const BandValues& values) {
  return sum_of(std::span(values).first<kSpeechBands>());
}

float log_power(float power) { return fast_log2(power + kTinyPower); }

/// 1 for a positive number, and 0 for a negative one.
float step(float x) { return 0.5F + std::copysign(0.5F, x); }

float in_units(float octaves) { return limited(kUnitsPerOctave * octaves, kLargestFeature); }
float ratio_of(float top, float bottom) { return in_units(log_power(top) - log_power(bottom)); }

/// From −1 at none, through 0 at one, to 1.
float saturating(float count) { return 2 * count / (1 + count) - 1; }

/// Within about ±3, where a probability is within a millionth of certain.
float log_odds(float chance, float other) {
  return 0.15F *
         (fast_log2(positive_part(chance) + 1e-6F) - fast_log2(positive_part(other) + 1e-6F));
}

/// Rises smoothly from 0 to 1 as `value` passes `threshold`.
float exceeds(float value, float threshold) {
  const float ratio = value / (value + threshold + kTinyPower);
  return ratio * ratio / (ratio * ratio + (1 - ratio) * (1 - ratio));
}

}  // namespace

FeatureExtractor::FeatureExtractor(const Grid& grid, bool low_latency)
    : low_latency_(low_latency),
      step_s_(static_cast<float>(grid.hop_s)),
      far_hold_keep_(1 - grid.step(kFarHoldS)),
      long_hold_keep_(1 - grid.step(kLongHoldS)),
      reverb_step_(grid.step(kReverbS)),
      envelope_keep_(1 - grid.step(kEnvelopeS)),
      bias_step_(grid.step(kBiasS)),
      peak_keep_(1 - grid.step(kPeakS)),
      coherence_(grid),
      error_floor_(grid),
      far_floor_(grid),
      like_echo_(grid),
      like_far_(grid),
      like_likely_far_(grid) {
  const Bands bands(grid);
  for (std::size_t band = 0; band < bands.count(); ++band) {
    width_bins_[band] = bands.width_bins(band);
    width_share_[band] = bands.width_bins(band) * static_cast<float>(grid.bin_hz / kSpeechTopHz);
    exists_[band] = 1;
  }
}

void FeatureExtractor::notice(const Alignment::Events& events) noexcept {
  state_.heard = events.heard ? 1 : state_.heard;
  state_.jumped = events.jumped || events.shifted_taps != 0 ? 1 : state_.jumped;
  state_.jumps += events.jumped ? 1 : 0;
}

void FeatureExtractor::observe(const Observation& now) noexcept {
  sums_ = coherence_.measure(now.frame);
  vectorised([&] {
    if (now.state.live()) {
      error_floor_.observe(now.levels.error);
    }
    far_floor_.observe(sums_.newest_far);
    like_echo_.observe(now.levels.error, now.levels.echo);
    like_far_.observe(now.levels.error, now.levels.excitation);
    remember_bands(now.levels);
    remember_fit(now);
    remember_frame(now);
  });
  describe_likely_far(now);
  describe_bands(now);
  vectorised([&] { describe_frame(now); });
  state_.heard *= far_hold_keep_;
  state_.jumped *= long_hold_keep_;
  state_.jumps *= peak_keep_;
}

void FeatureExtractor::remember_bands(const BandLevels& __restrict levels) noexcept {
  State& s = state_;
  const BandValues& noise = error_floor_.power();
  UNECHO_INDEPENDENT
  for (std::size_t b = 0; b < kBands; ++b) {
    s.far_hold[b] = std::max(far_hold_keep_ * s.far_hold[b], sums_.newest_far[b]);
    s.long_far_hold[b] = std::max(long_hold_keep_ * s.long_far_hold[b], sums_.newest_far[b]);
    s.reverb[b] += reverb_step_ * (levels.echo[b] - s.reverb[b]);
    s.envelope[b] = std::max(envelope_keep_ * s.envelope[b], levels.echo[b]);
    const float leak = log_power(levels.error[b]) - log_power(s.envelope[b]);
    const float move = step(leak - s.log_leak[b]) * (kLeakRisePerS + kLeakFallPerS) - kLeakFallPerS;
    const float loud = step(s.envelope[b] - kLoudOverNoise * noise[b] - kTinyPower);
    s.log_leak[b] = -positive_part(-s.log_leak[b] - step_s_ * loud * move);
    const float weight = 1 / (levels.error[b] + levels.echo[b] + kTinyPower);
    s.error_along_echo[b] += bias_step_ * (weight * levels.in_phase[b] - s.error_along_echo[b]);
    s.frames_of_echo[b] += bias_step_ * (weight * levels.echo[b] - s.frames_of_echo[b]);
  }
}

void FeatureExtractor::remember_fit(const Observation& now) noexcept {
  State& s = state_;
  const BandLevels& levels = now.levels;
  const BandValues& noise = error_floor_.power();
  UNECHO_INDEPENDENT
  for (std::size_t b = 0; b < kBands; ++b) {
    s.log_clearance[b] = fast_log2(now.kept.clearance[b] / (width_bins_[b] + 1e-6F) + 0.25F) + 2;
    const float loud = step(levels.echo[b] - kLoudOverNoise * noise[b] - kTinyPower);
    s.best_log_clearance[b] =
        std::max(s.best_log_clearance[b] - step_s_ * loud * kClearanceFallPerS, s.log_clearance[b]);
  }
  s.best_clearance = std::max(peak_keep_ * s.best_clearance, speech_mean(s.log_clearance));
}

float FeatureExtractor::speech_mean(const BandValues& values) const noexcept {
  return speech_total(values) / speech_total(exists_);
}

void FeatureExtractor::remember_frame(const Observation& now) noexcept {
  State& s = state_;
  const BandLevels& levels = now.levels;
  s.far_liveliness =
      std::max(peak_keep_ * s.far_liveliness, log_power(speech_total(sums_.newest_far)) -
                                                  log_power(speech_total(far_floor_.power())));
  const float far = speech_total(levels.excitation);
  s.mic_peak = std::max(peak_keep_ * s.mic_peak, speech_total(levels.mic));
  s.error_peak = std::max(peak_keep_ * s.error_peak, speech_total(now.kept.power));
  // A far end that is suddenly much louder had not begun before.
  s.far_active_s *= std::min(1.0F, 4 * s.far_peak / (far + kTinyPower));
  s.far_peak = std::max(peak_keep_ * s.far_peak, far);
  s.far_active_s += far > kActiveShareOfPeak * s.far_peak + kTinyPower ? step_s_ : 0;
  s.upcoming_hold = std::max(far_hold_keep_ * s.upcoming_hold, now.upcoming_far);
  s.present_hold = std::max(far_hold_keep_ * s.present_hold, now.present_far);
  s.far_square_peak = std::max(peak_keep_ * s.far_square_peak, s.upcoming_hold);
  s.live_s = now.state.live() ? s.live_s + step_s_ : 0;
}

void FeatureExtractor::describe_bands(const Observation& now) noexcept {
  vectorised([&] {
    // Copies, so that the compiler knows that the features overwrite none of them.
    const BandLevels levels = now.levels;
    const auto [kept, recent_kept, recent_echo, magnitude, persistent, clearance] = now.kept;
    State& s = state_;
    const BandValues& noise = error_floor_.power();
    const float all_echo = speech_total(levels.echo);
    using enum Features::Band;
    auto& x = features_.band;
    for (std::size_t b = 0; b < kBands; ++b) {
      const float error = log_power(levels.error[b]);
      const float echo = log_power(levels.echo[b] + kFaintestEcho * levels.error[b]);
      const float both = std::sqrt(levels.error[b]) * std::sqrt(levels.echo[b]) + kTinyPower;
      const float recent = sums_.recent_error[b] + kTinyPower;
      const float coupling = levels.coupling[b];
      const auto over_error = [error](float power) { return in_units(log_power(power) - error); };

      // Powers that the residual echo or the near end may follow, over the error's.
      x[kFloor][b] = over_error(noise[b]) + 0.5F;
      x[kMic][b] = in_units(2 * (log_power(levels.mic[b]) - error));
      x[kEcho][b] = in_units(echo - error);
      x[kUncertainty][b] = over_error(levels.uncertainty[b]) + 1;
      x[kExcitation][b] = over_error(coupling * levels.excitation[b]);
      x[kNewestFar][b] = over_error(coupling * sums_.newest_far[b]);
      x[kHeldFar][b] = over_error(coupling * s.far_hold[b]);
      x[kReverberation][b] = over_error(s.reverb[b]);
      x[kDistortion][b] =
          over_error(all_echo * width_share_[b]);  // distortion spreads over all bands
      x[kLeak][b] = in_units(s.log_leak[b] + log_power(s.envelope[b]) - error);
      x[kMicPeak][b] = over_error(s.mic_peak * width_share_[b] / 1000);
      x[kRecentError][b] = 2 * over_error(recent);
      x[kKept][b] = 3 * over_error(kept[b]);
      // How alike the error and the echo are.
      x[kInPhase][b] = levels.in_phase[b] / both;
      x[kOverlap][b] = 4 * (sums_.overlap[b] / both - 0.8F);
      x[kCoherenceWithEcho][b] = 4 * (sums_.with_echo[b] / recent - 0.2F);
      x[kCoherenceWithFar][b] = 4 * (sums_.with_far[b] / recent - 0.2F);
      x[kBias][b] =
          limited(4 * s.error_along_echo[b] / (s.frames_of_echo[b] + 0.05F), kLargestFeature);
      // How they move, and how well the band has been cancelled.
      x[kErrorRise][b] = in_units(3 * (error - s.last_log_error[b]));
      x[kEchoRise][b] = in_units(3 * (echo - s.last_log_echo[b]));
      x[kUsualLeak][b] = in_units(s.log_leak[b]) + 1;
      // The far end and the error by themselves.
      x[kExcitationLevel][b] =
          ratio_of(1000 * levels.excitation[b] + 1e-3F * s.far_peak * width_share_[b],
                   s.far_peak * width_share_[b]);
      x[kFarOverFloor][b] = ratio_of(sums_.newest_far[b], far_floor_.power()[b]) - 1;
      x[kLongHeldFarLevel][b] = ratio_of(100 * s.long_far_hold[b], s.far_peak * width_share_[b]);
      x[kKeptLevel][b] = ratio_of(1000 * kept[b], s.error_peak * width_share_[b]);
      x[kFlatness][b] =
          5 * (magnitude[b] * magnitude[b] / (width_bins_[b] * kept[b] + kTinyPower) - 0.8F);
      x[kPersistence][b] = 2 * ratio_of(persistent[b], kept[b]);
      x[kUnlearnt][b] = ratio_of(coupling * levels.excitation[b], levels.echo[b]);
      x[kRecentKept][b] = 2 * ratio_of(recent_kept[b], kept[b]);
      x[kRecentEcho][b] = ratio_of(recent_echo[b], kept[b]);
      // Whether the error has lately risen and fallen with the echo, and with the far end.
      x[kLikeEcho][b] = 2 * like_echo_.correlation()[b];
      x[kLikeFar][b] = 2 * like_far_.correlation()[b];
      // How far the error falls below the echo in the band's best bins, now and at best.
      x[kClearance][b] = 0.3F * s.log_clearance[b] - 1;
      x[kBestClearance][b] = in_units(echo - s.best_log_clearance[b] - error) + 1;
      s.last_log_error[b] = error;
      s.last_log_echo[b] = echo;
    }
    for (BandValues& feature : x) {
      std::transform(feature.begin(), feature.end(), exists_.begin(), feature.begin(),
                     std::multiplies{});
    }
  });
}

/// The far end at the delays that the tracker finds likely, which needs no filter to be learnt.
void FeatureExtractor::describe_likely_far(const Observation& now) noexcept {
  vectorised([&] {
    State& s = state_;
    const BandValues likely = now.alignment.likely_far;
    const BandValues error = now.levels.error;
    like_likely_far_.observe(error, likely);
    s.likely_peak = std::max(peak_keep_ * s.likely_peak, speech_total(likely));
    const float coupling = s.mic_peak / (s.likely_peak + kTinyPower);
    const float to_error =
        speech_total(error) / (speech_total(likely) + 1e-4F * s.likely_peak + kTinyPower);
    const float faint = 1e-6F * s.likely_peak;
    using enum Features::Band;
    auto& x = features_.band;
    UNECHO_INDEPENDENT
    for (std::size_t b = 0; b < kBands; ++b) {
      const float far = likely[b] + faint * width_share_[b];
      s.likely_hold[b] = std::max(envelope_keep_ * s.likely_hold[b], far);
      x[kLikelyFar][b] = ratio_of(coupling * far, error[b]);
      x[kHeldLikelyFar][b] = ratio_of(coupling * s.likely_hold[b], error[b]);
      x[kLikelyFarLevel][b] = ratio_of(1000 * far, s.likely_peak * width_share_[b]);
      x[kLikelyFarRise][b] = in_units(3 * (log_power(far) - s.last_log_likely[b]));
      x[kLikelyFarShape][b] = ratio_of(to_error * s.likely_hold[b], error[b]);
      x[kLikeLikelyFar][b] = 2 * like_likely_far_.correlation()[b];
      s.last_log_likely[b] = log_power(far);
    }
  });
}

/// From 0 to 1. A filter that has settled, and still fits, cannot be the cause of a large error.
float FeatureExtractor::settled_error(const Observation& now) noexcept {
  const Fit::Powers& recent = now.fit.recent;
  float& settled = state_.settled;
  settled = std::max(exceeds(kSettledShare * recent.echo, recent.error), peak_keep_ * settled);
  const float misfit = std::abs(recent.mic - recent.error - recent.echo);
  return now.alignment.hold || now.fit.paths[0].log_odds < -1
             ? 0
             : settled * exceeds(recent.error, kLargeError * recent.echo) *
                   exceeds(kMostMisfit * recent.echo, misfit);
}

void FeatureExtractor::describe_frame(const Observation& now) noexcept {
  const State& s = state_;
  const BandLevels& levels = now.levels;
  const Alignment& alignment = now.alignment;
  const auto flag = [](bool set) { return set ? 1.0F : 0.0F; };
  const float faint_far = 1e-5F * s.far_square_peak;
  using enum Features::Frame;
  auto& x = features_.frame;
  x[kScore] = std::min(alignment.score / 4, kLargestFeature) - 1;
  x[kDelayUnknown] = flag(!alignment.direct_tap);
  x[kUnheard] = saturating(2 * static_cast<float>(alignment.unheard_s));
  x[kUncertain] = flag(alignment.uncertain);
  x[kHold] = flag(alignment.hold);
  x[kHeard] = s.heard;
  x[kJumped] = s.jumped;
  x[kLongUnheard] = saturating(static_cast<float>(alignment.unheard_s) / 3);
  x[kLastingRemoval] = 2 * ratio_of(now.fit.lasting.mic, now.fit.lasting.error);
  x[kClipping] = flag(now.state.clipping());
  x[kFarAudible] = flag(now.state.far_audible());
  x[kLiveTime] = saturating(2 * s.live_s);
  x[kFarTime] = saturating(s.far_active_s);
  x[kFarLiveliness] = saturating(positive_part(s.far_liveliness) / 3);
  x[kAllExcitation] = ratio_of(speech_total(levels.excitation), s.far_peak) + 1;
  x[kRemoval] = 2 * ratio_of(speech_total(levels.mic), speech_total(levels.error));
  x[kUpcomingRise] = ratio_of(s.upcoming_hold + faint_far, s.present_hold + faint_far);
  x[kUpcomingLevel] =
      s.far_square_peak > 0 ? ratio_of(30 * s.upcoming_hold, s.far_square_peak) : -kLargestFeature;
  x[kGain] = fast_log2(now.frame.gain);  // unlimited: this alone shows how an estimate fails
  x[kGainRestlessness] = ratio_of(1e3F * now.frame.gain_restlessness + 0.01F, 1);
  x[kAllLikeEcho] = 3 * speech_mean(like_echo_.correlation());
  x[kAllLikeFar] = 3 * speech_mean(like_far_.correlation());
  x[kAllUncertainty] = ratio_of(speech_total(levels.uncertainty), speech_total(levels.error)) + 1;
  x[kLowLatency] = flag(low_latency_);
  x[kFrameBias] = limited(6 * now.fit.bias, kLargestFeature);
  x[kRecentBias] = limited(10 * now.fit.recent_bias, kLargestFeature);
  x[kLoudBias] =
      limited(3 * speech_total(levels.in_phase) /
                  (speech_total(levels.echo) + 0.1F * speech_total(levels.error) + kTinyPower),
              kLargestFeature);
  x[kMeanClearance] = 0.4F * speech_mean(s.log_clearance) - 1;
  x[kPeakClearance] = 0.4F * s.best_clearance - 2;
  x[kMeanBestClearance] = 0.4F * speech_mean(s.best_log_clearance) - 2;
  x[kSettledError] = kLargestFeature * settled_error(now);
  x[kJumps] = saturating(s.jumps / 2) + 1;
  x[kEchoOdds] = log_odds(1 - alignment.no_echo, alignment.no_echo);
  x[kInPlaceOdds] = log_odds(alignment.in_place, 1 - alignment.in_place);
  x[kNoEcho] = 2 * alignment.no_echo;
  x[kAnyEvidence] = limited(alignment.any_evidence / 4, kLargestFeature);
  x[kEvidence] = limited(alignment.evidence / 6, kLargestFeature);
  x[kFitOdds] = now.fit.paths[0].log_odds / 6;
  x[kEstablished] = flag(alignment.established) + alignment.second;
  x[kAllLikeLikelyFar] = 3 * speech_mean(like_likely_far_.correlation());
}

void FeatureExtractor::reset() noexcept {
  state_ = {};
  coherence_.reset();
  error_floor_.reset();
  far_floor_.reset();
  like_echo_.reset();
  like_far_.reset();
  like_likely_far_.reset();
}

}  // namespace unecho
