#include "beam/reference_choice.hpp"

#include <algorithm>

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kSnrS = 0.03;
constexpr double kPeakSnrS = 0.7;  // of sound: a quiet room says nothing of the microphones
constexpr float kChanceSnr = 3;    // a ratio of powers that steady noise seldom passes
// In octaves above that. More does not count, or wind on one microphone would make it the best.
constexpr float kAmpleSnr = 1.2F;
constexpr float kLeastSnr = 0.2F;  // to choose by
// Of the best microphone's peak. The gap keeps like microphones from taking turns.
constexpr float kShareToKeep = 0.4F;
constexpr float kShareToTake = 0.7F;
constexpr double kLeftOutS = 4;  // after a dropout, which the beam's covariances remember

}  // namespace

ReferenceChoice::ReferenceChoice(const Grid& grid, std::size_t mics)
    : bands_(std::min(Bands(grid).count(), kSpeechBands)),
      hop_s_(grid.hop_s),
      snr_step_(grid.step(kSnrS)),
      peak_keep_(1 - grid.step(kPeakSnrS)),
      mics_(mics, {NoiseFloor(grid)}) {}

void ReferenceChoice::observe(std::size_t mic, const BandValues& power, bool live) noexcept {
  Mic& own = mics_[mic];
  own.live = live;
  if (!live) {
    own.snr = own.peak_snr = 0;
    return;
  }
  vectorised([&] {
    own.floor.observe(power);
    const float sum = sum_over(bands_, [&](std::size_t band) {
      const float chance = kChanceSnr * own.floor.power()[band];
      return positive_part(fast_log2((power[band] + kTinyPower) / (chance + kTinyPower)));
    });
    own.snr += snr_step_ * (smaller(sum / static_cast<float>(bands_), kAmpleSnr) - own.snr);
  });
}

std::size_t ReferenceChoice::choose() noexcept {
  const bool sound =
      std::any_of(mics_.begin(), mics_.end(), [](const Mic& mic) { return mic.snr > kLeastSnr; });
  float best = 0;
  for (Mic& mic : mics_) {
    mic.peak_snr = std::max((sound ? peak_keep_ : 1) * mic.peak_snr, mic.snr);
    best = std::max(best, mic.peak_snr);
  }
  for (std::size_t mic = 0; mic < mics_.size() && best > kLeastSnr; ++mic) {
    if (mics_[mic].peak_snr >= (mic == reference_ ? kShareToKeep : kShareToTake) * best) {
      reference_ = mic;
      break;
    }
  }
  for (Mic& mic : mics_) {
    mic.left_out_s = !mic.live && mics_[reference_].live ? kLeftOutS : mic.left_out_s - hop_s_;
  }
  return reference_;
}

Beamformer::MicSet ReferenceChoice::dropouts() const noexcept {
  Beamformer::MicSet set;
  for (std::size_t mic = 0; mic < mics_.size(); ++mic) {
    set[mic] = mic != reference_ && mics_[mic].left_out_s > 0;
  }
  return set;
}

void ReferenceChoice::reset() noexcept {
  for (Mic& mic : mics_) {
    mic.floor.reset();
    mic.snr = mic.peak_snr = 0;
    mic.left_out_s = 0;
  }
  reference_ = 0;
}

}  // namespace unecho
