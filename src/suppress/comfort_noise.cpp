#include "suppress/comfort_noise.hpp"

#include <cmath>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kBackgroundS = 0.4;  // of frames near the floor
constexpr float kNearFloor = 2;
constexpr float kLeastWeight = 1e-6F;
// Behind a gate the background is silence, and noise would come in bursts whenever echo opens it.
constexpr float kGateClosedS = 0.12F;  // lost packets are shorter
constexpr float kWithheldS = 6;        // of sound after that; it fades in over the last second
constexpr std::size_t kNoiseOffsets = 2048;

}  // namespace

ComfortNoise::ComfortNoise(const Grid& grid, float scale)
    : bands_(grid),
      step_(grid.step(kBackgroundS)),
      scale_(scale),
      interval_s_(static_cast<float>(grid.hop_s)),
      background_(padded(grid.bins)),
      steps_(background_),
      scratch_(background_),
      white_(kNoiseOffsets + background_.size()) {
  // Uniform, with a variance of ½ for each of the real and imaginary parts.
  for (float& value : white_) {
    const float unit = static_cast<float>(random_()) / static_cast<float>(std::minstd_rand::max());
    value = std::sqrt(6.0F) * (unit - 0.5F);
  }
  reset();
}

void ComfortNoise::observe(const Floats& power, const BandValues& band_power,
                           const BandValues& floor) noexcept {
  silent_s_ = 0;
  withheld_s_ = positive_part(withheld_s_ - interval_s_);
  vectorised([&] {
    const BandValues known = bands_.sum(background_);
    BandValues kept{};
    BandValues taken{};
    for (std::size_t band = 0; band < kBands; ++band) {
      const float most = kNearFloor * floor[band];
      const float share = smaller(most / (band_power[band] + kTinyPower), 1);
      const float step = step_ * (share * share * share * share + kLeastWeight);
      evidence_[band] += step * (1 - evidence_[band]);
      const float weight = step / evidence_[band];
      kept[band] = (1 - weight) * smaller(most / (known[band] + kTinyPower), 1);
      taken[band] = weight * share;
    }
    bands_.spread(kept, scratch_);
    bands_.spread(taken, steps_);
    for (std::size_t bin = 0; bin < background_.size(); ++bin) {
      background_[bin] = scratch_[bin] * background_[bin] + steps_[bin] * power[bin];
    }
  });
}

void ComfortNoise::observe_silence() noexcept {
  silent_s_ += evidence_[0] > 0 ? interval_s_ : 0;  // many devices start with silence
  withheld_s_ = silent_s_ > kGateClosedS ? kWithheldS : withheld_s_;
}

float ComfortNoise::fill(const Floats& holes, const BandValues& level, Spectrum& frame) noexcept {
  return vectorised([&] {
    bands_.spread(level, scratch_);
    float* __restrict powers = scratch_.data();
    const float share = positive_part(1 - withheld_s_);
    for (std::size_t bin = 0; bin < holes.size(); ++bin) {
      powers[bin] *= share * holes[bin] * background_[bin];
    }
    const float* white_re = &white_[random_() % kNoiseOffsets];
    const float* white_im = &white_[random_() % kNoiseOffsets];
    float* __restrict re = frame.re.data();
    float* __restrict im = frame.im.data();
    const float scale = scale_;
    for (std::size_t bin = 0; bin < holes.size(); ++bin) {
      const float size = std::sqrt(scale * positive_part(powers[bin]));
      re[bin] += size * white_re[bin];
      im[bin] += size * white_im[bin];
    }
    return sum_of(scratch_);
  });
}

void ComfortNoise::reset() noexcept {
  evidence_ = {};
  silent_s_ = withheld_s_ = 0;
  clear(background_);
  random_.seed();
}

}  // namespace unecho
