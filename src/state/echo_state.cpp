#include "state/echo_state.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr float kCancelledShare = 0.94F;  // of mic: 12 dB
constexpr double kAbsentAfterS = 2;  // of far-end sound: more than the longest delay and its search
constexpr double kGoneAfterS = 8;  // once heard, it may only be hidden by a device's own canceller

// Hiss is not audible: it stays at its own floor, and far below what has been played.
constexpr float kAudibleShare = 0.001F;  // of the far end's peak
constexpr double kFarPeakS = 20;
constexpr float kOverFarFloor = 4;
constexpr double kFarFloorS = 1;  // in which the floor may rise by 4 dB
constexpr double kFarFillsS = 0.08;
constexpr double kEchoRingsS = 0.4;
constexpr double kLongestEchoS = 2.5;  // the longest delay that is not yet known, and a hall

}  // namespace

EchoState::EchoState(const Grid& grid)
    : grid_(grid),
      far_peak_keep_(1 - grid.step(kFarPeakS)),
      far_floor_rise_(1 + grid.step(kFarFloorS)),
      mic_(grid),
      meter_(grid.hop_s) {}

void EchoState::observe_mic(std::span<const float> captured, std::span<float> hop) noexcept {
  mic_.process(captured, hop);
  s_.stats.mic_clipped_s += mic_.clipping() ? grid_.hop_s : 0;
}

void EchoState::observe_far(float power, bool cancelled) noexcept {
  s_.far_peak = std::max(far_peak_keep_ * s_.far_peak, power);
  // Digital silence says nothing of the floor of what follows it, nor do the first, half empty
  // frames.
  s_.far_hops = std::min(s_.far_hops + (power > kTinyPower ? 1 : 0), kLongAgo);
  if (power > kTinyPower && s_.far_hops > grid_.hops_in(kFarFillsS)) {
    s_.far_floor = s_.far_floor > 0 ? std::min(far_floor_rise_ * s_.far_floor, power) : power;
  }
  const float hiss = std::max(kAudibleShare * s_.far_peak, kOverFarFloor * s_.far_floor);
  s_.far_audible = (power > hiss + kTinyPower || cancelled) && s_.far_floor > 0;
  s_.since_far = s_.far_audible ? 0 : std::min(s_.since_far + 1, kLongAgo);
}

void EchoState::observe_filter(const BandLevels& levels, const Fit& fit, const Alignment& alignment,
                               bool far_coming) noexcept {
  const float far = total(levels.excitation);
  observe_far(far, fit.instant.removed() > kCancelledShare);
  s_.since_any_far = far_coming || far > kTinyPower ? 0 : std::min(s_.since_any_far + 1, kLongAgo);
  s_.absent = alignment.unheard_s > kAbsentAfterS;
  // A first sound that stays level may be a vowel or a tone, and not yet known for hiss.
  const bool any_counts = alignment.established || s_.far_hops < grid_.hops_in(kLongestEchoS);
  s_.echo_possible =
      (any_counts ? s_.since_any_far : s_.since_far) < grid_.hops_in(kLongestEchoS) &&
      alignment.unheard_s < (s_.stats.echo_found ? kGoneAfterS : kAbsentAfterS);
}

void EchoState::observe_output(const BandLevels& levels, const Fit& fit, const Alignment& alignment,
                               const Output& output) noexcept {
  const bool sounding = live() && s_.since_far < grid_.hops_in(kEchoRingsS);
  const bool heard = !alignment.lost;
  // Echo that the filter does not model looks like the near end to the network.
  const float echo_share = heard && fit.lasting.fits() ? output.echo_share : 1;
  meter_.observe({.mic = total(levels.mic) - (1 - echo_share) * total(levels.error),
                  .out = echo_share * output.power,
                  .speech = alignment.out_of_reach ? 0 : output.speech,
                  .echo_due = alignment.out_of_reach || (sounding && !s_.absent)});
  Stats& stats = s_.stats;
  stats.echo_present = alignment.established && !s_.absent;
  stats.echo_found = stats.echo_found || stats.echo_present;
  stats.cancelling = stats.echo_present && heard && sounding && fit.recent.fits() &&
                     fit.lasting.fits() && !meter_.leaving();
  s_.lost = alignment.lost;
}

Stats EchoState::stats() const noexcept {
  Stats stats = s_.stats;
  stats.echo_reduction_db = stats.echo_present && !s_.lost ? meter_.recent_db() : 0;
  stats.overall_reduction_db = stats.echo_found ? meter_.overall_db() : 0;
  stats.echo_left_s = stats.echo_found ? meter_.left_s() : 0;
  stats.far_audible = s_.far_audible;
  stats.mic_muted = mic_.muted();
  stats.mic_clipping = clipping();
  return stats;
}

void EchoState::rewind() noexcept {
  mic_.reset();
  meter_.reset();
  s_.stats.mic_clipped_s = 0;
}

void EchoState::reset() noexcept {
  s_ = {};
  rewind();
}

}  // namespace unecho
