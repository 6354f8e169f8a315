#include "network/envelope_match.hpp"

#include <cmath>

namespace unecho {
namespace {

constexpr double kMeanS = 0.12;       // about a syllable
constexpr double kProductS = 0.5;     // a few of them
constexpr float kLeastSwing = 0.01F;  // as a mean square: less is chance

/// Moves `mean` toward the magnitude, and returns how far that lies from it, between −1 and 1.
float swing(float power, float step, float& mean) {
  const float magnitude = std::sqrt(power + kTinyPower);
  mean += step * (magnitude - mean);
  return (magnitude - mean) / (magnitude + mean);
}

}  // namespace

EnvelopeMatch::EnvelopeMatch(const Grid& grid)
    : mean_step_(grid.step(kMeanS)), product_step_(grid.step(kProductS)) {}

void EnvelopeMatch::observe(const BandValues& __restrict signal,
                            const BandValues& __restrict reference) noexcept {
  vectorised([&] {
    UNECHO_INDEPENDENT
    for (std::size_t b = 0; b < kBands; ++b) {
      const float x = swing(signal[b], mean_step_, s_.signal_mean[b]);
      const float y = swing(reference[b], mean_step_, s_.reference_mean[b]);
      s_.signal_square[b] += product_step_ * (x * x - s_.signal_square[b]);
      s_.reference_square[b] += product_step_ * (y * y - s_.reference_square[b]);
      s_.product[b] += product_step_ * (x * y - s_.product[b]);
      s_.correlation[b] = s_.product[b] / std::sqrt((s_.signal_square[b] + kLeastSwing) *
                                                    (s_.reference_square[b] + kLeastSwing));
    }
  });
}

}  // namespace unecho
