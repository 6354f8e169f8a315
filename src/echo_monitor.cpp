#include "echo_monitor.hpp"

#include <cmath>

namespace unecho {
namespace {

constexpr double kShortS = 0.15;
constexpr double kLongS = 2;
constexpr float kCancellingRatio = 4;
// Tones have no clear delay, so their echo shows only in that it can be cancelled.
constexpr float kProvenRatio = 2;
constexpr double kAbsentAfterS = 2;  // of far-end sound: more than the longest delay and its search
constexpr float kMostVoiceShare = 0.05F;  // of the microphone's power, in a frame without voice

}  // namespace

EchoMonitor::EchoMonitor(const Grid& grid)
    : short_step_(grid.step(kShortS)), long_step_(grid.step(kLongS)) {}

void EchoMonitor::observe(const BandLevels& levels, const BandValues& residual_share,
                          const EchoEvidence& evidence, float out_power) noexcept {
  State& s = state_;
  const float mic = total(levels.mic);
  const float error = total(levels.error);
  s.recent.follow(short_step_, mic, error);
  s.lasting.follow(long_step_, mic, error);

  const bool proven = s.lasting.mic > kProvenRatio * s.lasting.left + kTinyPower;
  s.absent = evidence.unanswered_s > kAbsentAfterS && !proven && !cancelling();
  s.present = !s.absent && (evidence.located || proven);
  s.found = s.found || s.present;

  float near = 0;
  for (std::size_t band = 0; band < kBands; ++band) {
    near += (1 - residual_share[band]) * levels.error[band];
  }
  if (s.absent) {
    s.without_voice = {};
  } else if (s.present && near < kMostVoiceShare * mic) {
    s.without_voice.follow(long_step_, mic, out_power);
  }
}

bool EchoMonitor::cancelling() const noexcept {
  return state_.recent.mic > kCancellingRatio * state_.recent.left + kTinyPower;
}

double EchoMonitor::reduction_db() const noexcept {
  const Powers& powers = state_.without_voice;
  return 10 * std::log10((powers.mic + kTinyPower) / (powers.left + kTinyPower));
}

}  // namespace unecho
