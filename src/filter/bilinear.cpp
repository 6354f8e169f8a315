#include "filter/bilinear.hpp"

#include <algorithm>
#include <utility>

namespace unecho {
namespace {

// An echo that has moved can still seem to be in place for a few frames.
constexpr double kCheckpointS = 0.08;
constexpr double kUnlearntS = 0.3;  // longer than the controller holds the filter
// Memory is set aside for a second path whether it is needed or not.
constexpr std::size_t kMostSecondChannels = 2;

}  // namespace

Bilinear::Bilinear(const Grid& grid, const Floats& window, std::size_t channels,
                   std::size_t tail_hops, bool low_latency)
    : grid_(grid),
      bands_(grid),
      frames_ahead_(low_latency ? HopSynthesis::kFramesAhead : 0),
      partial_update_(grid),
      analysis_(grid, window),
      paths_{EchoPath(grid, channels, tail_hops, frames_ahead_),
             EchoPath(grid, std::min(channels, kMostSecondChannels), tail_hops, frames_ahead_)},
      loudspeaker_(grid, window, channels, paths_[0].layout().dense_taps()),
      variance_(grid),
      process_noise_(grid, partial_update_.period_s()),
      sum_(grid.bins),
      change_(padded(grid.bins)),
      change_limit_(padded(grid.bins)) {
  if (low_latency) {
    synthesis_.emplace(grid, window);
  }
}

const Separation& Bilinear::separate(AlignedFar& far, const Spectrum& mic) noexcept {
  follow(far.alignment());
  listen_to_loudspeaker(far, play(far, 0));
  EchoPath& first = paths_[0];
  separation_ = &first.filter(mic);
  if (arrivals_ > 1) {
    play(far, 1);
    add_second_path();
  }
  learning_ =
      partial_update_.pick(separation_->excitation, variance_.values(), process_noise_.urgent());
  for (EchoPath& path : paths()) {
    path.weigh(learning_);
  }
  if (arrivals_ > 1) {
    add_up(first.result().uncertainty, paths_[1].result().uncertainty, sum_.uncertainty);
  }

  std::size_t loudest = 0;
  for (std::size_t channel = 1; channel < first.channels(); ++channel) {
    if (power_of(first.history(channel)[0]) > 4 * power_of(first.history(loudest)[0])) {
      loudest = channel;
    }
  }
  const SpectrumRing& history = first.history(loudest);
  separation_->newest_far = &history[frames_ahead_];
  separation_->direct_far = &history[std::min(
      frames_ahead_ + far.alignment().direct_tap.value_or(0), history.size() - 1)];
  return *separation_;
}

void Bilinear::follow(const Alignment& alignment) noexcept {
  const Alignment::Events& events = alignment.events;
  arrivals_ = alignment.second_offset ? 2 : 1;
  if (events.second_found) {
    paths_[1].start_like(paths_[0]);
  }
  const bool checkpoint = ++hops_since_checkpoint_ >= grid_.hops_in(kCheckpointS) && events.heard;
  for (EchoPath& path : paths()) {
    path.set_direct_tap(alignment.direct_tap);
    if (events.jumped) {
      path.restore(unanswered_s_ > kUnlearntS);
    } else if (events.shifted_taps != 0) {
      path.shift(events.shifted_taps);
    } else if (checkpoint) {
      path.checkpoint();
    }
  }
  if (events.jumped) {
    process_noise_.forget_bias();
    loudspeaker_.restore(curve_checkpoints_[1] = curve_checkpoints_[0]);
  } else if (checkpoint) {
    curve_checkpoints_ = {curve_checkpoints_[1], loudspeaker_.fit()};
  }
  hops_since_checkpoint_ = checkpoint || events.jumped ? 0 : hops_since_checkpoint_;
  unanswered_s_ = alignment.unanswered_s;
  if (events.moved) {
    loudspeaker_.interrupt();
  }
}

float Bilinear::play(AlignedFar& far, std::size_t arrival) noexcept {
  EchoPath& path = paths_[arrival];
  for (std::size_t channel = 0; channel < path.channels(); ++channel) {
    path.history(channel).advance();
  }
  float peak = 0;
  const std::size_t oldest =
      std::min(far.revised_frames(arrival, frames_ahead_), path.history(0).size() - 1);
  for (std::size_t age = oldest + 1; age-- > 0;) {
    const FarFrame frame = far.frame(static_cast<std::ptrdiff_t>(age - frames_ahead_), arrival);
    for (std::size_t channel = 0; channel < path.channels(); ++channel) {
      peak = std::max(peak,
                      analysis_(frame, channel, loudspeaker_.curve(), path.history(channel)[age]));
    }
  }
  return peak;
}

/// The learner does not revise its frames, so it starts at the first that is whole.
void Bilinear::listen_to_loudspeaker(AlignedFar& far, float peak) noexcept {
  const std::size_t whole = std::min(far.partial_frames(), paths_[0].layout().dense_taps() - 1);
  if (std::exchange(first_whole_tap_, whole) != whole) {
    loudspeaker_.interrupt();
  }
  if (loudspeaker_.listens(peak)) {
    loudspeaker_.hear(far.frame(static_cast<std::ptrdiff_t>(whole)));
  }
}

void Bilinear::add_second_path() noexcept {
  const Separation& first = paths_[0].result();
  const Separation& second = paths_[1].filter(first.error);
  add_up(first.echo.re, second.echo.re, sum_.echo.re);
  add_up(first.echo.im, second.echo.im, sum_.echo.im);
  add_up(first.excitation, second.excitation, sum_.excitation);
  sum_.error = second.error;
  sum_.second_echo = power_of(second.echo);
  separation_ = &sum_;
}

void Bilinear::predict_hop(std::span<float> echo) noexcept {
  if (!synthesis_) {
    return;
  }
  for (EchoPath& path : paths()) {
    for (std::size_t ahead = 1; ahead <= frames_ahead_; ++ahead) {
      path.add_echo(ahead, synthesis_->frame(ahead));
    }
  }
  synthesis_->finish(echo);
}

void Bilinear::adapt(const BandLevels& levels, const Steering& steering) noexcept {
  variance_.observe(separation_->error, steering.residual_share);
  process_noise_.observe(levels, steering.misfit);
  bands_.spread(process_noise_.change(), change_);
  bands_.spread(process_noise_.limit(), change_limit_);
  const std::size_t channels = paths_[0].channels();
  const auto dense = paths_[0].taps().first(paths_[0].layout().dense_taps() * channels);
  loudspeaker_.learn(dense.subspan(first_whole_tap_ * channels), *separation_, variance_.values());
  for (EchoPath& path : paths()) {
    path.correct(learning_, *separation_, variance_.values(), change_, change_limit_,
                 partial_update_.period_s());
  }
}

void Bilinear::rewind() noexcept {
  for (EchoPath& path : paths_) {
    path.rewind();
  }
  variance_.reset();
  loudspeaker_.interrupt();
}

void Bilinear::reset() noexcept {
  rewind();
  loudspeaker_.reset();
  paths_[0].reset();
  partial_update_.reset();
  process_noise_.reset();
  curve_checkpoints_ = {};
  unanswered_s_ = 0;
  hops_since_checkpoint_ = first_whole_tap_ = 0;
}

}  // namespace unecho
