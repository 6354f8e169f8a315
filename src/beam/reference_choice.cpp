#include "beam/reference_choice.hpp"

#include <algorithm>
#include <utility>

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

// A microphone drops out if its level falls faster than sound dies away, and another's does not.
constexpr float kFastestDecayPerS = 50;  // in octaves of power: a reverberation time of 0.4 s
constexpr float kDropout = 3;            // octaves
constexpr double kLeftOutS = 4;          // for as long as the beam's covariances remember it

}  // namespace

ReferenceChoice::ReferenceChoice(const Grid& grid, std::size_t mics)
    : bands_(std::min(Bands(grid).count(), kSpeechBands)),
      hop_s_(grid.hop_s),
      snr_step_(grid.step(kSnrS)),
      peak_keep_(1 - grid.step(kPeakSnrS)),
      mics_(mics, {NoiseFloor(grid)}) {}

void ReferenceChoice::observe(std::size_t mic, const BandValues& power, bool live) noexcept {
  Mic& own = mics_[mic];
  const auto mean_of = [this](const auto& term) {
    return sum_over(bands_, term) / static_cast<float>(bands_);
  };
  vectorised([&] {
    BandValues octaves;
    std::transform(power.begin(), power.end(), octaves.begin(),
                   [](float band) { return fast_log2(band + kTinyPower); });
    const float level =
        live ? mean_of([&](std::size_t band) { return octaves[band]; }) : fast_log2(kTinyPower);
    const float decay = kFastestDecayPerS * static_cast<float>(hop_s_);
    own.fall = positive_part(own.fall - decay + std::exchange(own.level, level) - level);
    if (!live || own.left_out_s > 0) {  // Its own noise is not the room's floor.
      own.floor.reset();
      own.snr = own.peak_snr = 0;
      own.hears = false;
      return;
    }
    own.floor.observe(power);
    const float snr = mean_of([&](std::size_t band) {
      const float chance = kChanceSnr * own.floor.power()[band];
      return positive_part(octaves[band] - fast_log2(chance + kTinyPower));
    });
    own.hears = snr > kLeastSnr;
    own.snr += snr_step_ * (smaller(snr, kAmpleSnr) - own.snr);
  });
}

void ReferenceChoice::find_dropouts() noexcept {
  for (Mic& mic : mics_) {
    // One that is dead or noisy never falls, and proves nothing.
    const bool dropped = std::any_of(mics_.begin(), mics_.end(), [&](const Mic& other) {
      return (other.hears || &other == &mics_[reference_]) && other.level > mic.level + kDropout &&
             mic.fall > other.fall + kDropout;
    });
    mic.left_out_s = dropped ? kLeftOutS : mic.left_out_s - hop_s_;
  }
}

std::size_t ReferenceChoice::choose() noexcept {
  find_dropouts();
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
    mic.snr = mic.peak_snr = mic.fall = 0;
    mic.level = kNoLevel;
    mic.left_out_s = 0;
  }
  reference_ = 0;
}

}  // namespace unecho
