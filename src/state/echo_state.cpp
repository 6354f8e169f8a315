#include "state/echo_state.hpp"

#include <algorithm>
#include <cmath>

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
constexpr float kEvidentNear = 0.07F;   // of the echo
constexpr float kMostMisfit = 0.6F;     // of the estimate, in the power that it removes
constexpr float kLoudEchoShare = 0.1F;  // of mic: such an estimate fails in one frame,
constexpr float kFailedShare = 0.3F;    // if it removes less than this share of its own power

/// Rises smoothly from 0 to 1 as `value` passes `threshold`.
float exceeds(float value, float threshold) {
  const float ratio = value / (value + threshold + kTinyPower);
  return ratio * ratio / (ratio * ratio + (1 - ratio) * (1 - ratio));
}

}  // namespace

EchoState::EchoState(const Grid& grid)
    : grid_(grid),
      instant_step_(grid.step(kInstantS)),
      recent_step_(grid.step(kRecentPowersS)),
      lasting_step_(grid.step(kLastingPowersS)),
      far_peak_keep_(1 - grid.step(kFarPeakS)),
      far_floor_rise_(1 + grid.step(kFarFloorS)),
      settled_keep_(1 - grid.step(kSettledS)),
      mic_(grid),
      meter_(grid.hop_s) {}

void EchoState::Powers::follow(float step, const Powers& now) noexcept {
  mic += step * (now.mic - mic);
  echo += step * (now.echo - echo);
  error += step * (now.error - error);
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
  // Speech that begins at its loudest shows by falling, before it has ever been audible.
  const bool fell =
      s_.since_far == kLongAgo && s_.far_floor > 0 && s_.far_peak > kOverFarFloor * s_.far_floor;
  s_.since_far = s_.far_audible || fell ? 0 : std::min(s_.since_far + 1, kLongAgo);
}

void EchoState::observe_filter(const BandLevels& levels, const Alignment& alignment,
                               bool far_coming) noexcept {
  const Powers now{total(levels.mic), total(levels.echo), total(levels.error)};
  s_.instant.follow(instant_step_, live() ? now : Powers{});
  const float far = total(levels.excitation);
  observe_far(far);
  s_.since_any_far = far_coming || far > kTinyPower ? 0 : std::min(s_.since_any_far + 1, kLongAgo);
  s_.lost = alignment.unanswered_s > kEchoLostS;
  if (!live()) {
    return;
  }
  s_.recent.follow(recent_step_, now);
  s_.lasting.follow(lasting_step_, now);
  s_.settled = std::max(exceeds(kSettledError * s_.recent.echo, s_.recent.error),
                        settled_keep_ * s_.settled);
  s_.failing = alignment.hold || (now.echo > kLoudEchoShare * now.mic &&
                                  now.mic - now.error < kFailedShare * now.echo);
  const bool proven = s_.lasting.mic > kProvenRatio * s_.lasting.error + kTinyPower;
  s_.absent = alignment.unanswered_s > kAbsentAfterS && !proven && !converged();
  s_.present = !s_.absent && (s_.present || alignment.events.heard || proven);
  s_.found = s_.found || s_.present;
}

void EchoState::observe_output(const BandLevels& levels, float out_power, float speech) noexcept {
  const bool sounding = live() && s_.since_far < grid_.hops_in(kEchoRingsS);
  meter_.observe(
      {.mic = total(levels.mic), .out = out_power, .speech = speech, .echo_due = sounding});
}

bool EchoState::converged() const noexcept {
  return live() && s_.instant.mic > kConvergedRatio * s_.instant.error + kTinyPower;
}

bool EchoState::echo_possible() const noexcept {
  const std::size_t longest = grid_.hops_in(kLongestEchoS);
  const bool beginning = s_.far_hops < grid_.hops_in(kFarShowsS);
  // An echo that was found may only have become unrecognisable, as behind a device's own gate.
  if (s_.found) {
    return s_.since_any_far < longest;
  }
  return (beginning ? s_.since_any_far : s_.since_far) < longest && !s_.absent;
}

float EchoState::near_evident() const noexcept {
  const Powers& recent = s_.recent;
  const float misfit = std::abs(recent.mic - recent.error - recent.echo);
  return s_.failing ? 0
                    : s_.settled * exceeds(recent.error, kEvidentNear * recent.echo) *
                          exceeds(kMostMisfit * recent.echo, misfit);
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
  stats.cancelling = s_.present && !s_.lost && live() &&
                     s_.since_far < grid_.hops_in(kEchoRingsS) && fits() && !meter_.leaving();
  stats.far_audible = s_.far_audible;
  stats.mic_muted = mic_.muted();
  stats.mic_clipping = clipping();
  return stats;
}

void EchoState::rewind() noexcept {
  mic_.reset();
  meter_.reset();
}

void EchoState::reset() noexcept {
  s_ = {};
  rewind();
}

}  // namespace unecho
