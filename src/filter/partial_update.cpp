#include "filter/partial_update.hpp"

#include "dsp/bands.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr float kLeastResidual = 0.1F;      // of the noise: less would move the taps by little
constexpr std::size_t kMostTurnsApart = 8;  // the covariance grows only in a turn
constexpr std::size_t kHighBandRarity = 2;  // speech has little power above kSpeechTopHz,
constexpr double kFaintAboveHz = 12000;     // and less again from here on

bool tells_enough(const float* residual, const float* variance) {
  int telling_bins = 0;
  UNECHO_KEEP_LOOP
  for (std::size_t bin = 0; bin < kLanes; ++bin) {
    telling_bins += residual[bin] > kLeastResidual * variance[bin] ? 1 : 0;
  }
  return telling_bins > 0;
}

}  // namespace

PartialUpdate::PartialUpdate(const Grid& grid)
    : period_hops_(grid.half_frame_hops()),
      period_s_(grid.hop_s * static_cast<double>(period_hops_)),
      speech_groups_(padded(grid.bins_below(kSpeechTopHz)) / kLanes),
      high_groups_(padded(grid.bins_below(kFaintAboveHz)) / kLanes),
      picked_(padded(grid.bins) / kLanes) {}

std::span<const std::size_t> PartialUpdate::pick(const Floats& residual, const Floats& variance,
                                                 bool urgent) noexcept {
  return vectorised([&] {
    hops_ = (hops_ + 1) % (period_hops_ * kMostTurnsApart);
    std::size_t count = 0;
    const auto visit = [&](std::size_t first, std::size_t end, std::size_t stride) {
      for (std::size_t group = first + hops_ % stride; group < end; group += stride) {
        const std::size_t bin = group * kLanes;
        if (urgent || tells_enough(&residual[bin], &variance[bin]) ||
            (group - first) % (period_hops_ * kMostTurnsApart) == hops_) {
          picked_[count++] = group;
        }
      }
    };
    const std::size_t stride = urgent ? 1 : period_hops_;
    visit(0, speech_groups_, stride);
    visit(speech_groups_, high_groups_, stride * kHighBandRarity);
    visit(high_groups_, picked_.size(), stride * kHighBandRarity * kHighBandRarity);
    return std::span(picked_).first(count);
  });
}

}  // namespace unecho
