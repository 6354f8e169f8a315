#include "network/bin_features.hpp"

#include <cmath>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kRecentBinS = 0.025;  // a voice's harmonics last, and chance peaks do not
constexpr double kLastingBinS = 1;     // shows a hum
constexpr float kBinUnitsPerOctave = 0.3F;
constexpr float kLargestBinFeature = 2.5F;
constexpr float kFaintBin = 0.01F;  // of its band's mean
constexpr float kMostClearance = 1000;

std::array<Floats, BinFeatures::kCount> arrays_for(const Grid& grid) {
  const Floats zeros(padded(grid.bins));
  return {zeros, zeros, zeros, zeros};
}

}  // namespace

BinFeatures::BinFeatures(const Grid& grid)
    : bands_(grid),
      recent_step_(grid.step(kRecentBinS)),
      lasting_step_(grid.step(kLastingBinS)),
      powers_(arrays_for(grid)),
      anchors_(powers_),
      features_(powers_) {}

void BinFeatures::observe(const Spectrum& kept, const Spectrum& echo) noexcept {
  vectorised([&] {
    const float recent_step = recent_step_;
    const float lasting_step = lasting_step_;
    float* __restrict now = powers_[0].data();
    float* __restrict recent = powers_[1].data();
    float* __restrict lasting = powers_[2].data();
    float* __restrict recent_echo = powers_[3].data();
    for (std::size_t bin = 0; bin < kept.re.size(); ++bin) {
      now[bin] = kept.power(bin);
      recent[bin] += recent_step * (now[bin] - recent[bin]);
    }
    for (std::size_t bin = 0; bin < kept.re.size(); ++bin) {
      lasting[bin] += lasting_step * (now[bin] - lasting[bin]);
      recent_echo[bin] += recent_step * (echo.power(bin) - recent_echo[bin]);
    }
  });
}

const BinFeatures::Sums& BinFeatures::anchor() noexcept {
  vectorised([&] {
    std::array all{bands_.sum(powers_[0]), bands_.sum(powers_[1]), bands_.sum(powers_[2]),
                   bands_.sum(powers_[3])};
    sums_.power = all[0];
    sums_.recent_power = all[1];
    sums_.recent_echo = all[3];
    for (std::size_t index = 0; index < kCount; ++index) {
      BandValues& sums = all[index];
      for (std::size_t band = 0; band < bands_.count(); ++band) {
        sums[band] = bands_.width_bins(band) / (sums[band] + kTinyPower);
      }
      bands_.spread(sums, anchors_[index]);
    }
    float* __restrict magnitude = features_[0].data();
    float* __restrict persistent = features_[1].data();
    for (std::size_t bin = 0; bin < powers_[0].size(); ++bin) {
      magnitude[bin] = std::sqrt(powers_[0][bin]);
      persistent[bin] = magnitude[bin] * std::sqrt(powers_[1][bin]);
    }
    float* __restrict clearance = features_[2].data();
    for (std::size_t bin = 0; bin < powers_[0].size(); ++bin) {
      const float echo = powers_[3][bin];
      clearance[bin] = echo / (powers_[1][bin] + echo * (1 / kMostClearance) + kTinyPower);
    }
    sums_.clearance = bands_.sum(features_[2]);
    sums_.magnitude = bands_.sum(features_[0]);
    sums_.persistent = bands_.sum(features_[1]);
  });
  return sums_;
}

const std::array<Floats, BinFeatures::kCount>& BinFeatures::compare() noexcept {
  vectorised([&] {
    for (std::size_t index = 0; index < kCount; ++index) {
      const float* power = powers_[index].data();
      const float* anchor = anchors_[index].data();
      float* __restrict feature = features_[index].data();
      for (std::size_t bin = 0; bin < powers_[0].size(); ++bin) {
        feature[bin] = limited(kBinUnitsPerOctave * fast_log2(power[bin] * anchor[bin] + kFaintBin),
                               kLargestBinFeature);
      }
    }
  });
  return features_;
}

void BinFeatures::reset() noexcept {
  for (Floats& powers : powers_) {
    clear(powers);
  }
}

}  // namespace unecho
