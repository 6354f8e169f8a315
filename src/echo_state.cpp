#include "echo_state.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"

namespace unecho {
namespace {

constexpr double kInstantS = 0.015;
constexpr double kRecentPowersS = 0.2;
constexpr double kLastingPowersS = 2;
constexpr float kConvergedRatio = 16;  // of mic to error: 12 dB
// Tones have no clear delay, so their echo shows only in that it can be cancelled.
constexpr float kProvenRatio = 2;
// A filter that chases an echo which is elsewhere fits a vowel now and then.
constexpr double kEchoLostS = 0.5;
// An echo that a device has garbled cannot be correlated or cancelled, but the network hears it.
constexpr float kSuspectedShare = 0.35F;
constexpr double kAbsentAfterS = 2;  // of far-end sound: more than the longest delay and its search

// Hiss is not audible: it stays at its own floor, and far below what has been played.
constexpr float kAudibleShare = 0.001F;  // of the far end's peak
constexpr double kFarPeakS = 20;
constexpr float kOverFarFloor = 4;
constexpr double kFarFloorS = 1;  // in which the floor may rise by 4 dB
constexpr double kFarFillsS = 0.08;
constexpr double kFarShowsS = 0.25;  // by then speech has risen above its floor
constexpr double kEchoRingsS = 0.4;
constexpr double kLongestEchoS = 2.5;  // the longest delay that is not yet known, and a hall

// Subtracting a right estimate removes its own power. A wrong one adds as much.
constexpr float kLeastRemovedShare = 0.5F;
constexpr float kLeastEchoShare = 0.003F;  // of mic: a smaller estimate shows nothing

// The filter has settled while its error is this small beside the echo, and for a while after,
// because double talk hides the error.
constexpr float kSettledError = 0.008F;
constexpr double kSettledS = 5;

// The near end sounds when it stands out from the residual, the background and the echo.
constexpr float kNearOverResidual = 0.5F;
constexpr float kNearOverFloor = 4;
constexpr float kEvidentNear = 0.07F;  // of the echo
constexpr float kMostMisfit = 0.6F;    // of the estimate, in the power that it removes
constexpr float kFaintNear = 0.05F;    // of the echo: less is more likely residual

/// Rises smoothly from 0 to 1 as `value` passes `threshold`.
float exceeds(float value, float threshold) {
  const float ratio = value / (value + threshold + kTinyPower);
  return ratio * ratio / (ratio * ratio + (1 - ratio) * (1 - ratio));
}

constexpr float kFullScale = 0.999F;
constexpr float kLowestRail = 0.03F;  // quiet 16-bit audio repeats its peak by chance
constexpr int kSamplesOnRail = 3;

// A corrupt sample lies far above all that was heard lately, and holds most of its hop's energy.
constexpr float kSpikeOverPeak = 4;
constexpr float kSpikeShare = 0.7F;

bool is_spike(std::span<const float> hop, float peak, float earlier_peak) {
  return peak > kSpikeOverPeak * earlier_peak &&
         peak * peak > kSpikeShare * std::inner_product(hop.begin(), hop.end(), hop.begin(), 0.0F);
}

bool is_clipped(std::span<const float> hop, float peak) {
  int on_rail = 0;
  int flat = 0;
  for (std::size_t i = 1; i < hop.size() && peak > kLowestRail; ++i) {
    on_rail += std::abs(hop[i]) == peak ? 1 : 0;
    flat += std::abs(hop[i]) == peak && hop[i] == hop[i - 1] ? 1 : 0;
  }
  return (peak >= kFullScale && peak <= 1) || (on_rail >= kSamplesOnRail && flat > 0);
}

}  // namespace

EchoState::EchoState(const Grid& grid)
    : grid_(grid),
      frame_hops_(grid.frame_samples / grid.hop_samples),
      instant_step_(grid.step(kInstantS)),
      recent_step_(grid.step(kRecentPowersS)),
      lasting_step_(grid.step(kLastingPowersS)),
      far_peak_keep_(1 - grid.step(kFarPeakS)),
      far_floor_rise_(1 + grid.step(kFarFloorS)),
      settled_keep_(1 - grid.step(kSettledS)),
      meter_(grid.hop_s) {}

void EchoState::Powers::follow(float step, const Powers& now) noexcept {
  mic += step * (now.mic - mic);
  echo += step * (now.echo - echo);
  error += step * (now.error - error);
}

bool EchoState::observe_mic(std::span<const float> hop) noexcept {
  const bool muted = std::all_of(hop.begin(), hop.end(), [&hop](float x) { return x == hop[0]; });
  s_.since_mute = muted ? 0 : std::min(s_.since_mute + 1, kLongAgo);
  const float peak = peak_of(hop);
  const bool spike = s_.spike = is_spike(hop, peak, s_.mic_peak);
  s_.mic_peak = std::max((1 - lasting_step_) * s_.mic_peak, spike ? 0 : peak);
  s_.since_clip =
      !muted && (spike || is_clipped(hop, peak)) ? 0 : std::min(s_.since_clip + 1, kLongAgo);
  return muted;
}

void EchoState::observe_far(float power) noexcept {
  s_.far_peak = std::max(far_peak_keep_ * s_.far_peak, power);
  // Digital silence says nothing of the floor of what follows it, nor do the first, half empty
  // frames.
  s_.far_hops = std::min(s_.far_hops + (power > kTinyPower ? 1 : 0), kLongAgo);
  if (power > kTinyPower && s_.far_hops > grid_.hops_in(kFarFillsS)) {
    s_.far_floor = s_.far_floor > 0 ? std::min(far_floor_rise_ * s_.far_floor, power) : power;
  }
  s_.far_audible =
      power > std::max(kAudibleShare * s_.far_peak, kOverFarFloor * s_.far_floor) + kTinyPower ||
      converged();
  s_.far_audible = s_.far_audible && s_.far_floor > 0;
  s_.since_far = s_.far_audible ? 0 : std::min(s_.since_far + 1, kLongAgo);
}

void EchoState::observe_filter(const BandLevels& levels, const Alignment& alignment,
                               bool far_coming) noexcept {
  const Powers now{total(levels.mic), total(levels.echo), total(levels.error)};
  s_.instant.follow(instant_step_, live() ? now : Powers{});
  const float far = total(levels.excitation);
  observe_far(far);
  s_.since_any_far = far_coming || far > kTinyPower ? 0 : std::min(s_.since_any_far + 1, kLongAgo);
  s_.hold = alignment.hold;
  s_.lost = alignment.unanswered_s > kEchoLostS;
  if (!live()) {
    return;
  }
  s_.recent.follow(recent_step_, now);
  s_.lasting.follow(lasting_step_, now);
  const bool proven = s_.lasting.mic > kProvenRatio * s_.lasting.error + kTinyPower;
  s_.absent = alignment.unanswered_s > kAbsentAfterS && !proven && !converged();
  s_.present = !s_.absent && (s_.present || alignment.events.heard || proven);
  s_.found = s_.found || s_.present;
}

void EchoState::observe_output(const BandLevels& levels, const BandValues& residual_share,
                               const BandValues& floor, float out_power, float speech) noexcept {
  const float error = total(levels.error);
  const float residual =
      std::inner_product(levels.error.begin(), levels.error.end(), residual_share.begin(), 0.0F);
  if (live() && s_.far_audible) {
    s_.suspected += lasting_step_ * (residual / (error + kTinyPower) - s_.suspected);
  }
  BandValues near{};
  for (std::size_t band = 0; band < kBands; ++band) {
    near[band] = positive_part((1 - residual_share[band]) * levels.error[band] -
                               kNearOverFloor * floor[band]);
  }
  s_.near += recent_step_ * (total(near) - s_.near);
  s_.residual += recent_step_ * (residual - s_.residual);
  s_.settled = std::max(exceeds(kSettledError * s_.recent.echo, s_.recent.error),
                        settled_keep_ * s_.settled);

  const bool sounding = live() && s_.since_far < grid_.hops_in(kEchoRingsS);
  meter_.observe(
      {.mic = total(levels.mic), .out = out_power, .speech = speech, .echo_due = sounding});
}

bool EchoState::converged() const noexcept {
  return live() && s_.instant.mic > kConvergedRatio * s_.instant.error + kTinyPower;
}

bool EchoState::echo_possible() const noexcept {
  const std::size_t longest = grid_.hops_in(kLongestEchoS);
  if (s_.found) {
    return s_.since_any_far < longest && (!s_.absent || s_.suspected > kSuspectedShare);
  }
  const bool beginning = s_.since_any_far < longest && s_.far_hops < grid_.hops_in(kFarShowsS);
  return !s_.absent && (beginning || s_.since_far < longest);
}

float EchoState::near_share() const noexcept {
  const float judged =
      exceeds(s_.near, kNearOverResidual * s_.residual + kFaintNear * s_.recent.echo);
  // A filter that has settled and still fits cannot be the cause of a large error.
  const Powers& recent = s_.recent;
  const float misfit = std::abs(recent.mic - recent.error - recent.echo);
  const float evident = settled() * exceeds(recent.error, kEvidentNear * recent.echo) *
                        exceeds(kMostMisfit * recent.echo, misfit);
  return std::max(judged, evident);
}

bool EchoState::fits() const noexcept {
  const Powers& recent = s_.recent;
  return recent.echo > kLeastEchoShare * recent.mic &&
         recent.mic - recent.error > kLeastRemovedShare * recent.echo;
}

Stats EchoState::stats() const noexcept {
  Stats stats;
  stats.echo_present = s_.present;
  stats.echo_found = s_.found;
  stats.echo_reduction_db = s_.present && !s_.lost ? meter_.recent_db() : 0;
  stats.overall_reduction_db = s_.found ? meter_.overall_db() : 0;
  stats.echo_left_s = s_.found ? meter_.left_s() : 0;
  stats.cancelling =
      s_.present && !s_.lost && live() && s_.since_far < grid_.hops_in(kEchoRingsS) && fits();
  stats.far_audible = s_.far_audible;
  stats.mic_muted = s_.since_mute == 0;
  stats.mic_clipping = clipping();
  return stats;
}

void EchoState::reset() noexcept {
  s_ = {};
  meter_.reset();
}

}  // namespace unecho
