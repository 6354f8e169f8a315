#include "filter/bilinear.hpp"

#include <algorithm>
#include <utility>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

// Of the error that the gain has removed. All of it would keep the taps from settling under a
// limiter, and with none they would never learn a new volume.
constexpr float kTaughtGainShare = 0.25F;
// A lower gain is no clipping, but an echo that is ducked or gone. The curve would fold up to fit
// it.
constexpr float kLeastClippedGain = 0.2F;
constexpr double kBackgroundRiseS = 1;  // by 4 dB

/// Gives the frame's error with `share` of what the gain has removed, as the taps' own scale has
/// it.
void undo_gain(const Separation& frame, float share, Spectrum& error) {
  const float kept = 1 / std::max(1.0F, frame.gain);
  const float added = share * (frame.gain - 1) / frame.gain;
  vectorised([&] {
    for (const auto part : {&Spectrum::re, &Spectrum::im}) {
      std::transform((frame.error.*part).begin(), (frame.error.*part).end(),
                     (frame.echo.*part).begin(), (error.*part).begin(),
                     [=](float left, float echo) { return kept * left + added * echo; });
    }
  });
}

}  // namespace

Bilinear::Bilinear(const Grid& grid, Loudspeaker& loudspeaker)
    : loudspeaker_(loudspeaker),
      bands_(grid),
      partial_update_(grid),
      paths_{EchoPath(grid, loudspeaker, 0), EchoPath(grid, loudspeaker, 1)},
      variance_(grid),
      process_noise_(grid, partial_update_.period_s()),
      sum_(grid.bins),
      taught_error_(grid.bins),
      change_(padded(grid.bins)),
      change_limit_(padded(grid.bins)),
      background_rise_(1 + grid.step(kBackgroundRiseS)),
      frame_hops_(grid.frame_samples / grid.hop_samples) {
  if (loudspeaker.frames_ahead() > 0) {
    synthesis_.emplace(grid, filter_window(grid));
  }
}

Separation& Bilinear::separate(AlignedFar& far, const Spectrum& mic) noexcept {
  follow(far.alignment());
  if (loudspeaker_.silent()) {
    separation_ = &paths_[0].pass(mic);
  } else {
    filter(mic);
  }
  separation_->newest_far = &loudspeaker_.newest();
  separation_->direct_far = &loudspeaker_.direct();
  return *separation_;
}

void Bilinear::filter(const Spectrum& mic) noexcept {
  separation_ = &paths_[0].filter(mic);
  if (arrivals_ > 1) {
    add_second_path();
  }
  learning_ =
      partial_update_.pick(separation_->expected, variance_.values(), process_noise_.urgent());
  for (EchoPath& path : paths()) {
    path.weigh(learning_);
  }
  if (arrivals_ > 1) {
    add_up(paths_[0].result().uncertainty, paths_[1].result().uncertainty, sum_.uncertainty);
  }
}

void Bilinear::follow(const Alignment& alignment) noexcept {
  const Alignment::Events& events = alignment.events;
  arrivals_ = alignment.second_offset ? 2 : 1;
  if (events.second_found) {
    paths_[1].start_like(paths_[0]);
  }
  for (EchoPath& path : paths()) {
    path.set_direct_tap(&path == paths_.data() ? alignment.direct_tap
                                               : alignment.second_direct_tap);
    if (events.mislearnt()) {
      path.restore();
    }
    if (events.shifted_taps != 0 && &path == paths_.data()) {
      path.shift(events.shifted_taps);
    } else if (loudspeaker_.checkpoint_due()) {
      path.checkpoint();
      path.follow_decay();
    }
  }
}

void Bilinear::add_second_path() noexcept {
  const Separation& first = paths_[0].result();
  const Separation& second = paths_[1].filter(first.error);
  add_up(first.echo.re, second.echo.re, sum_.echo.re);
  add_up(first.echo.im, second.echo.im, sum_.echo.im);
  add_up(first.excitation, second.excitation, sum_.excitation);
  add_up(first.expected, second.expected, sum_.expected);
  sum_.error = second.error;
  sum_.first_echo = &first.echo;
  sum_.second_echo = &second.echo;
  sum_.first_error = &first.error;
  separation_ = &sum_;
}

void Bilinear::predict_hop(std::span<float> echo) noexcept {
  if (!synthesis_) {
    return;
  }
  for (EchoPath& path : paths()) {
    for (std::size_t ahead = 1; ahead <= loudspeaker_.frames_ahead() && !loudspeaker_.silent();
         ++ahead) {
      path.add_echo(ahead, synthesis_->frame(ahead));
    }
  }
  synthesis_->finish(echo);
}

void Bilinear::adapt(const BandLevels& levels, const Steering& steering, bool leads) noexcept {
  variance_.observe(separation_->error, steering.residual_share);
  if (hops_to_skip_ > 0) {
    --hops_to_skip_;
    return;
  }
  const float error = total(levels.error);
  background_ = background_ > 0 ? std::min(background_rise_ * background_, error) : error;
  process_noise_.observe(levels, steering);
  if (separation_->silent) {
    return;
  }
  bands_.spread(process_noise_.change(), change_);
  bands_.spread(process_noise_.limit(), change_limit_);
  if (leads && separation_->gain > kLeastClippedGain) {
    // Clipping lowers the level of loud frames, so the gain would hide it from the curve.
    undo_gain(*separation_, 1, taught_error_);
    loudspeaker_.learn(paths_[0].taps(), {separation_->echo, taught_error_}, variance_.values());
  }
  undo_gain(*separation_, kTaughtGainShare, taught_error_);
  const KalmanBank::Observation seen{taught_error_, separation_->uncertainty, variance_.values(),
                                     background_};
  for (EchoPath& path : paths()) {
    path.correct(learning_, seen, change_, change_limit_, partial_update_.period_s());
  }
}

void Bilinear::rewind() noexcept {
  variance_.reset();
  hops_to_skip_ = frame_hops_;
}

void Bilinear::reset() noexcept {
  variance_.reset();
  background_ = 0;
  hops_to_skip_ = 0;
  paths_[0].reset();
  partial_update_.reset();
  process_noise_.reset();
}

}  // namespace unecho
