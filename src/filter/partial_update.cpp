#include "filter/partial_update.hpp"

#include "dsp/bands.hpp"
#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kUsualEvidenceS = 0.5;
constexpr double kUrgentEvidenceS = 0.1;  // what was usual may no longer be, as after an unmute
constexpr float kLeastEvidence = 0.3F;    // of a bin's usual evidence
constexpr float kMostEvidence = 10;       // so that one freak frame does not raise the bar for long
constexpr float kFirstEvidence = 1e-6F;   // of the first frame's, from which the bar rises
constexpr std::size_t kMostTurnsApart = 8;  // so that a bar that is too high never stops learning
constexpr std::size_t kHighBandRarity = 2;  // speech has little power above kSpeechTopHz

/// Returns whether any bin of a group has enough evidence, and moves `usual` toward it.
bool tells_enough(const float* __restrict excitation, const float* __restrict variance, float step,
                  float* __restrict usual) {
  int telling_bins = 0;
  UNECHO_KEEP_LOOP
  for (std::size_t bin = 0; bin < kLanes; ++bin) {
    const float ratio = excitation[bin] / (variance[bin] + kTinyPower);
    const float evidence = variance[bin] > 0 ? ratio : 0;
    telling_bins += evidence > kLeastEvidence * usual[bin] ? 1 : 0;
    usual[bin] +=
        step *
        (smaller(evidence, kMostEvidence * usual[bin] + kFirstEvidence * evidence) - usual[bin]);
  }
  return telling_bins > 0;
}

}  // namespace

PartialUpdate::PartialUpdate(const Grid& grid)
    : period_hops_(grid.half_frame_hops()),
      period_s_(grid.hop_s * static_cast<double>(period_hops_)),
      usual_step_(grid.step(kUsualEvidenceS / static_cast<double>(period_hops_))),
      urgent_step_(grid.step(kUrgentEvidenceS)),
      speech_groups_(padded(grid.bins_below(kSpeechTopHz)) / kLanes),
      usual_evidence_(padded(grid.bins)),
      picked_(usual_evidence_.size() / kLanes) {}

std::span<const std::size_t> PartialUpdate::pick(const Floats& excitation, const Floats& variance,
                                                 bool urgent) noexcept {
  return vectorised([&] {
    hops_ = (hops_ + 1) % (period_hops_ * kMostTurnsApart);
    const float step = urgent ? urgent_step_ : usual_step_;
    std::size_t count = 0;
    const auto visit = [&](std::size_t first, std::size_t end, std::size_t stride) {
      for (std::size_t group = first + hops_ % stride; group < end; group += stride) {
        const std::size_t bin = group * kLanes;
        if (tells_enough(&excitation[bin], &variance[bin], step, &usual_evidence_[bin]) || urgent ||
            (group - first) % (period_hops_ * kMostTurnsApart) == hops_) {
          picked_[count++] = group;
        }
      }
    };
    const std::size_t stride = urgent ? 1 : period_hops_;
    visit(0, speech_groups_, stride);
    visit(speech_groups_, picked_.size(), stride * kHighBandRarity);
    return std::span(picked_).first(count);
  });
}

void PartialUpdate::reset() noexcept {
  hops_ = 0;
  clear(usual_evidence_);
}

}  // namespace unecho
