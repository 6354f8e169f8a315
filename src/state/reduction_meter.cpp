#include "state/reduction_meter.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/spectrum.hpp"

namespace unecho {
namespace {

constexpr double kMeterBlockS = 0.2;
constexpr double kMostSpeechS = 0.02;  // in a block and its neighbours
constexpr double kRecentReductionS = 1.5;

// Echo is left where the output stays near the microphone, and well above the background.
constexpr double kLeftShare = 0.1;
constexpr double kOverBackground = 16;
constexpr double kBackgroundRise = 1.05;  // in each block: 1 dB a second

double ratio_db(double top, double bottom) {
  return 10 * std::log10((top + kTinyPower) / (bottom + kTinyPower));
}

}  // namespace

void ReductionMeter::observe(const Frame& frame) noexcept {
  if (frame.echo_due) {
    open_.energies.mic += frame.mic;
    open_.energies.out += frame.out;
    open_.echo_s += hop_s_;
  }
  open_.speech_s += frame.speech > 0.5F ? hop_s_ : 0;
  open_.seconds += hop_s_;
  if (open_.seconds >= kMeterBlockS) {
    finish_block();
  }
}

void ReductionMeter::finish_block() noexcept {
  leaving_ = false;
  if (last_.echo_s > 0) {
    const auto [mic, out] = last_.energies;
    const double power = out / last_.echo_s;
    quietest_out_ = quietest_out_ > 0 ? std::min(kBackgroundRise * quietest_out_, power) : power;
    if (before_.speech_s + last_.speech_s + open_.speech_s < kMostSpeechS) {
      const double keep = std::exp(-last_.echo_s / kRecentReductionS);
      recent_ = {keep * recent_.mic + mic, keep * recent_.out + out};
      overall_ = {overall_.mic + mic, overall_.out + out};
      leaving_ = out > kLeftShare * mic && power > kOverBackground * quietest_out_;
      left_s_ += leaving_ ? last_.echo_s : 0;
    }
  }
  before_ = last_;
  last_ = open_;
  open_ = {};
}

double ReductionMeter::recent_db() const noexcept { return ratio_db(recent_.mic, recent_.out); }

double ReductionMeter::overall_db() const noexcept { return ratio_db(overall_.mic, overall_.out); }

}  // namespace unecho
