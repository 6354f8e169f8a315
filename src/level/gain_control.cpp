#include "level/gain_control.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/peak.hpp"

namespace unecho {
namespace {

constexpr float kMostGainDb = 30;
constexpr float kCeiling = 0.89F;  // 1 dB under full scale

// The level is a mean over a long stretch of speech, so that the gain does not follow the words. It
// starts afresh when a short stretch differs by more than a talker's phrases do.
constexpr double kTalkerMemoryS = 6;
struct LevelChange {
  double speech_s;
  float power_ratio;
};
constexpr std::array kLevelChanges{LevelChange{0.5, 60}, LevelChange{1.5, 4.5F}};  // 18, 6.5 dB

// The gain rises only in lasting speech, since the network's false alarms are brief.
constexpr double kActivityS = 1;
constexpr float kLeastActivity = 0.3F;
constexpr double kGainRiseS = 0.25;
constexpr double kGainFallS = 0.08;
constexpr double kLimiterReleaseS = 0.1;

}  // namespace

GainControl::GainControl(const Grid& grid)
    : grid_(grid),
      activity_step_(grid.step(kActivityS)),
      rise_step_(grid.step(kGainRiseS)),
      fall_step_(grid.step(kGainFallS)),
      release_step_(grid.step(kLimiterReleaseS)),
      powers_(grid.hops_in(kTalkerMemoryS)) {}

void GainControl::process(std::span<float> hop, float speech_probability) noexcept {
  const bool speech = speech_probability > 0.5F;
  s_.activity += activity_step_ * ((speech ? 1.0F : 0.0F) - s_.activity);
  if (speech) {
    const float level_db = 10 * std::log10(follow_talker(mean_square(hop)) + kTinyPower);
    const float change_db = std::min(kTargetDb - level_db, kMostGainDb) - s_.gain_db;
    const float rise_step = s_.activity > kLeastActivity ? rise_step_ : 0;
    s_.gain_db += (change_db < 0 ? fall_step_ : rise_step) * change_db;
  }
  apply(hop);
}

float GainControl::follow_talker(float power) noexcept {
  *std::shift_left(powers_.begin(), powers_.end(), 1) = power;
  s_.talker_hops = std::min(s_.talker_hops + 1, powers_.size());
  const float lasting = mean_of_last(s_.talker_hops);
  for (const auto& [speech_s, power_ratio] : kLevelChanges) {
    const std::size_t hops = std::min(s_.talker_hops, grid_.hops_in(speech_s));
    const float recent = mean_of_last(hops);
    if (std::max(recent, lasting) > power_ratio * std::min(recent, lasting)) {
      s_.talker_hops = hops / 2;  // The older half may still be the last talker's.
      return mean_of_last(s_.talker_hops);
    }
  }
  return lasting;
}

float GainControl::mean_of_last(std::size_t hops) const noexcept {
  return sum_of(std::span(powers_).last(hops)) / static_cast<float>(hops);
}

/// The gain moves in a straight line to its next value, as steeply as the hop's peaks demand.
void GainControl::apply(std::span<float> hop) noexcept {
  const std::size_t channels = hop.size() / grid_.hop_samples;
  const auto frames_up_to = [channels](std::size_t sample) {
    const std::size_t frames = sample / channels + 1;
    return static_cast<float>(frames);
  };
  const float from = s_.limited_gain;
  const float wanted = std::pow(10.0F, s_.gain_db / 20);
  const float to = std::min(
      {wanted, from + release_step_ * std::abs(wanted - from), kCeiling / (peak_of(hop) + 1e-9F)});
  float slope = (to - from) / static_cast<float>(grid_.hop_samples);
  for (std::size_t i = 0; i < hop.size(); ++i) {
    if (from * std::abs(hop[i]) > kCeiling) {
      slope = std::min(slope, (kCeiling / std::abs(hop[i]) - from) / frames_up_to(i));
    }
  }
  for (std::size_t i = 0; i < hop.size(); ++i) {
    hop[i] *= std::max(from + slope * frames_up_to(i), std::min(from, to));
  }
  s_.limited_gain = to;
}

}  // namespace unecho
