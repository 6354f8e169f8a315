#include "filter/loudspeaker.hpp"

#include <algorithm>
#include <utility>

#include "filter/hop_synthesis.hpp"

namespace unecho {
namespace {

// An echo that has moved can still seem to be in place for a few frames.
constexpr double kCheckpointS = 0.08;
constexpr float kLouderChannel = 4;  // in power, so that like channels do not take turns

}  // namespace

Loudspeaker::Loudspeaker(const Settings& settings)
    : grid_(settings.grid()),
      frames_ahead_(settings.low_latency ? HopSynthesis::kFramesAhead : 0),
      layouts_{TapLayout(grid_, settings.far_channels, settings.taps),
               TapLayout::second(grid_, settings.far_channels, settings.taps)},
      covariances_{Covariance(layouts_[0].references_per_group(), layouts_[0].blocks()),
                   Covariance(layouts_[1].references_per_group(), layouts_[1].blocks())},
      analysis_(grid_, filter_window(grid_)),
      learner_(grid_, filter_window(grid_), layouts_[0].channels(), layouts_[0].dense_taps()),
      newest_(grid_.bins),
      direct_(grid_.bins) {
  for (std::size_t arrival = 0; arrival < histories_.size(); ++arrival) {
    const TapLayout& layout = layouts_[arrival];
    histories_[arrival].assign(layout.channels(),
                               PackedRing(frames_ahead_ + layout.lags().back() + 1, grid_.bins));
  }
}

void Loudspeaker::play(AlignedFar& far) noexcept {
  const Alignment& alignment = far.alignment();
  follow(alignment.events);
  float peak = analyse(far, 0);
  listen(far, peak);
  if (alignment.events.second_found) {
    for (PackedRing& channel : histories_[1]) {
      channel.reset();
    }
  }
  if (alignment.second_offset) {
    peak += analyse(far, 1);
  }
  silent_hops_ = peak > 0 ? 0 : silent_hops_ + (silent() ? 0 : 1);
  if (!silent()) {
    show_loudest(alignment.direct_tap.value_or(0));
  }
}

void Loudspeaker::follow(const Alignment::Events& events) noexcept {
  checkpoint_due_ = ++hops_since_checkpoint_ >= grid_.hops_in(kCheckpointS) && events.heard;
  if (events.mislearnt()) {
    learner_.restore(checkpoints_[1] = checkpoints_[0]);
  } else if (checkpoint_due_) {
    checkpoints_ = {checkpoints_[1], learner_.fit()};
  }
  hops_since_checkpoint_ = checkpoint_due_ || events.mislearnt() ? 0 : hops_since_checkpoint_;
  if (events.moved || events.gap) {
    learner_.interrupt();
  }
}

float Loudspeaker::analyse(AlignedFar& far, std::size_t arrival) noexcept {
  covariances_[arrival].advance();
  std::vector<PackedRing>& history = histories_[arrival];
  for (PackedRing& channel : history) {
    channel.advance();
  }
  float peak = 0;
  const std::size_t oldest =
      std::min(far.revised_frames(arrival, frames_ahead_), history[0].size() - 1);
  for (std::size_t age = oldest + 1; age-- > 0;) {
    const FarFrame frame = far.frame(static_cast<std::ptrdiff_t>(age - frames_ahead_), arrival);
    for (std::size_t channel = 0; channel < history.size(); ++channel) {
      peak = std::max(peak, analysis_(frame, channel, learner_.curve(), direct_));
      pack(direct_, history[channel][age]);
    }
  }
  return peak;
}

void Loudspeaker::show_loudest(std::size_t direct_tap) noexcept {
  const std::vector<PackedRing>& channels = histories_[0];
  const PackedRing* loudest = channels.data();
  float most = 0;
  for (std::size_t channel = 0; channel < channels.size() && channels.size() > 1; ++channel) {
    unpack(channels[channel][0], newest_);
    if (const float power = power_of(newest_); power > kLouderChannel * most) {
      most = power;
      loudest = &channels[channel];
    }
  }
  unpack((*loudest)[frames_ahead_], newest_);
  unpack((*loudest)[std::min(frames_ahead_ + direct_tap, loudest->size() - 1)], direct_);
}

/// The learner does not revise its frames, so it starts at the first that is whole.
void Loudspeaker::listen(AlignedFar& far, float peak) noexcept {
  const std::size_t whole = std::min(far.partial_frames(), layouts_[0].dense_taps() - 1);
  if (std::exchange(first_whole_tap_, whole) != whole) {
    learner_.interrupt();
  }
  if (learner_.listens(peak)) {
    learner_.hear(far.frame(static_cast<std::ptrdiff_t>(whole)));
  }
}

void Loudspeaker::learn(std::span<const Spectrum> taps, const Estimate& frame,
                        const Floats& variance) noexcept {
  const std::size_t channels = layouts_[0].channels();
  const auto dense = taps.first(layouts_[0].dense_taps() * channels);
  learner_.learn(dense.subspan(first_whole_tap_ * channels), frame, variance);
}

void Loudspeaker::rewind() noexcept {
  for (auto& history : histories_) {
    for (PackedRing& channel : history) {
      channel.reset();
    }
  }
  learner_.interrupt();
}

void Loudspeaker::reset() noexcept {
  rewind();
  for (Covariance& covariance : covariances_) {
    covariance.reset();
  }
  learner_.reset();
  checkpoints_ = {};
  hops_since_checkpoint_ = first_whole_tap_ = silent_hops_ = 0;
}

}  // namespace unecho
