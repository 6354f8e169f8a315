#include "suppress/comfort_noise.hpp"

#include <cmath>
#include <numeric>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kBackgroundS = 0.2;  // of frames near the floor, of which every second is seen
constexpr float kNearFloor = 2;
constexpr float kLeastWeight = 1e-6F;
constexpr std::size_t kNoiseOffsets = 2048;

}  // namespace

ComfortNoise::ComfortNoise(const Grid& grid, float scale)
    : bands_(grid),
      step_(grid.step(kBackgroundS)),
      scale_(scale),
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

float ComfortNoise::fill(const Floats& holes, const BandValues& level, Spectrum& frame) noexcept {
  vectorised([&] {
    bands_.spread(level, scratch_);
    float* __restrict powers = scratch_.data();
    for (std::size_t bin = 0; bin < holes.size(); ++bin) {
      powers[bin] *= holes[bin] * background_[bin];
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
  });
  return std::reduce(scratch_.begin(), scratch_.end());
}

void ComfortNoise::reset() noexcept {
  evidence_ = {};
  clear(background_);
  random_.seed();
}

}  // namespace unecho
