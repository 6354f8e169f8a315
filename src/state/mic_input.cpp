#include "state/mic_input.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/peak.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kMicPeakS = 2;
constexpr float kFullScale = 0.999F;
constexpr float kLowestRail = 0.03F;  // quiet 16-bit audio repeats its peak by chance
constexpr int kSamplesOnRail = 3;

// A corrupt sample lies far above all that was heard lately, and holds most of its hop's energy.
constexpr float kSpikeOverPeak = 4;
constexpr float kSpikeShare = 0.7F;

bool is_spike(std::span<const float> hop, float peak, float earlier_peak) {
  return peak > kSpikeOverPeak * earlier_peak &&
         peak * peak > kSpikeShare * static_cast<float>(hop.size()) * mean_square(hop);
}

bool is_clipped(std::span<const float> hop, float peak) {
  return vectorised([&] {
    int on_rail = 0;
    int flat = 0;
    for (std::size_t i = 1; i < hop.size(); ++i) {
      const int at_peak = std::abs(hop[i]) == peak ? 1 : 0;
      on_rail += at_peak;
      flat += hop[i] == hop[i - 1] ? at_peak : 0;
    }
    return (peak >= kFullScale && peak <= 1) ||
           (peak > kLowestRail && on_rail >= kSamplesOnRail && flat > 0);
  });
}

}  // namespace

MicInput::MicInput(const Grid& grid)
    : frame_hops_(grid.frame_samples / grid.hop_samples),
      peak_keep_(1 - grid.step(kMicPeakS)),
      dc_blocker_(grid),
      since_mute_(frame_hops_),
      since_clip_(frame_hops_),
      since_spike_(frame_hops_),
      sides_(grid.frame_samples) {}

void MicInput::process(std::span<const float> captured, std::span<float> hop) noexcept {
  const bool mute = std::all_of(captured.begin(), captured.end(),
                                [&captured](float x) { return x == captured[0]; });
  const float peak = peak_of(captured);
  const bool spike = is_spike(captured, peak, peak_);
  peak_ = std::max(peak_keep_ * peak_, spike ? 0 : peak);
  since_mute_ = mute ? 0 : std::min(since_mute_ + 1, frame_hops_);
  since_spike_ = !mute && spike ? 0 : std::min(since_spike_ + 1, frame_hops_);
  // Once a rail is known, a single sample on it is clipped too.
  const bool clipped = !mute && (is_clipped(captured, peak) || peak == rail_);
  rail_ = clipped ? peak : rail_;
  if (clipped || clipping()) {
    std::transform(captured.begin(), captured.end(), hop.begin(), [=](float x) {
      return clipped && std::abs(x) >= kFullScale * peak ? std::copysign(1.0F, x) : 0;
    });
    sides_.push(hop);
  }
  since_clip_ = clipped ? 0 : std::min(since_clip_ + 1, frame_hops_);

  if (mute) {
    std::fill(hop.begin(), hop.end(), 0.0F);
    return;
  }
  dc_blocker_.process(captured, hop, !clipping() && !corrupt());
  if (spike && peak_ > 0) {
    for (float& sample : hop) {
      sample = std::clamp(sample, -peak_, peak_);
    }
  }
}

void MicInput::reset() noexcept {
  dc_blocker_.reset();
  since_mute_ = since_clip_ = since_spike_ = frame_hops_;
  sides_.reset();
  peak_ = rail_ = 0;
}

}  // namespace unecho
