#include "separate/bilinear/bilinear.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "dsp/peak.hpp"

namespace unecho {
namespace {

// The process noise.
constexpr double kSteadyChangePerS = 0.0015;  // of each tap's power
constexpr float kPathShare = 0.85F;  // of a change: expected where the room is already strong

constexpr double kSnapshotS = 1;
constexpr float kVarianceAfterRealigning = 0.7F;  // of the room's power

}  // namespace

Bilinear::Bilinear(const Grid& grid, const Floats& window, std::size_t channels,
                   std::size_t tail_hops)
    : grid_(grid),
      bands_(grid),
      layout_(grid, channels, tail_hops),
      turns_(grid),
      transform_(window),
      loudspeaker_(grid, window, channels, layout_.dense_taps()),
      room_(grid.bins, layout_.references_per_group()),
      variance_(grid),
      changes_(grid, turns_.period_s()),
      played_(grid.frame_samples),
      history_(channels, SpectrumRing(tail_hops, grid.bins)),
      references_(layout_.references()),
      profile_(layout_.references()),
      separation_(grid.bins),
      change_(padded(grid.bins)),
      change_limit_(padded(grid.bins)),
      snapshots_{room_.path(), room_.path()} {
  layout_.fill_profile(std::nullopt, profile_);
}

float Bilinear::play(const FarFrame& far) noexcept {
  float peak = 0;
  for (std::size_t channel = 0; channel < history_.size(); ++channel) {
    peak = std::max(peak, peak_of(far.channels[channel]));
    loudspeaker_.curve().apply(far.channels[channel], peak, played_);
    Spectrum& newest = history_[channel].advance();
    transform_(played_, newest);
    if (far.shift != nullptr) {
      multiply(newest, *far.shift);
    }
  }
  return peak;
}

const Separation& Bilinear::separate(const FarFrame& far, const Spectrum& mic) noexcept {
  loudspeaker_.hear(far, play(far));
  auto reference = references_.begin();
  for (const std::size_t lag : layout_.lags()) {
    for (const SpectrumRing& channel : history_) {
      *reference++ = &channel[lag];
    }
  }
  room_.filter(references_, profile_, mic, separation_);
  learning_ = turns_.pick(separation_.excitation, variance_.values(), changes_.urgent());
  room_.weigh(references_, learning_, separation_);

  const auto power = [](const SpectrumRing& channel) {
    const Spectrum& newest = channel[0];
    return std::transform_reduce(newest.re.begin(), newest.re.end(), newest.re.begin(), 0.0F);
  };
  const SpectrumRing& loudest = *std::max_element(
      history_.begin(), history_.end(),
      [&power](const SpectrumRing& a, const SpectrumRing& b) { return 4 * power(a) < power(b); });
  separation_.newest_far = &loudest[0];
  separation_.direct_far = &loudest[direct_tap_];
  return separation_;
}

void Bilinear::adapt(const BandLevels& levels, const BandValues& residual_share) noexcept {
  variance_.observe(separation_.error, residual_share);
  changes_.observe(levels, residual_share);
  bands_.spread(changes_.change(), change_);
  bands_.spread(changes_.limit(), change_limit_);
  loudspeaker_.learn(room_.path(), separation_, variance_.values());
  room_.correct(learning_, separation_, variance_.values(),
                {.total = change_,
                 .limit = change_limit_,
                 .profile = profile_,
                 .path_share = kPathShare,
                 .steady = static_cast<float>(kSteadyChangePerS * turns_.period_s())});
  keep_snapshot();
}

void Bilinear::keep_snapshot() noexcept {
  if (changes_.far_active() && ++frames_since_snapshot_ >= grid_.hops_in(kSnapshotS)) {
    frames_since_snapshot_ = 0;
    std::swap(snapshots_[0], snapshots_[1]);
    std::copy(room_.path().begin(), room_.path().end(), snapshots_[1].begin());
  }
}

void Bilinear::move_taps(std::vector<Spectrum>& path, int hops) const noexcept {
  const std::size_t taps = layout_.lags().size();
  const std::size_t channels = history_.size();
  for (std::size_t i = 0; i < taps && hops != 0; ++i) {
    const std::size_t tap = hops > 0 ? i : taps - 1 - i;  // so that none is overwritten unread
    const auto source = layout_.tap_at(static_cast<std::ptrdiff_t>(layout_.lags()[tap]) + hops);
    for (std::size_t channel = 0; channel < channels; ++channel) {
      if (source) {
        path[tap * channels + channel] = path[*source * channels + channel];
      } else {
        clear(path[tap * channels + channel]);
      }
    }
  }
}

void Bilinear::realign(const Realignment& change, std::optional<std::size_t> direct_tap) noexcept {
  direct_tap_ = std::min(direct_tap.value_or(0), history_.front().size() - 1);
  layout_.fill_profile(direct_tap, profile_);
  if (!change.moves_taps()) {
    return;
  }
  std::vector<Spectrum>& path = room_.path();
  if (change.jumped) {
    std::copy(snapshots_[0].begin(), snapshots_[0].end(), path.begin());
  }
  move_taps(path, change.hops);
  room_.reopen(profile_, kVarianceAfterRealigning);
  for (std::vector<Spectrum>& snapshot : snapshots_) {
    std::copy(path.begin(), path.end(), snapshot.begin());
  }
  loudspeaker_.interrupt();
}

void Bilinear::remember(const FarFrame& far) noexcept { play(far); }

void Bilinear::rewind() noexcept {
  for (SpectrumRing& channel : history_) {
    channel.reset();
  }
  variance_.reset();
  loudspeaker_.interrupt();
}

void Bilinear::reset() noexcept {
  rewind();
  loudspeaker_.reset();
  room_.reset();
  turns_.reset();
  for (std::vector<Spectrum>& snapshot : snapshots_) {
    std::copy(room_.path().begin(), room_.path().end(), snapshot.begin());
  }
  frames_since_snapshot_ = 0;
  changes_.reset();
  direct_tap_ = 0;
  layout_.fill_profile(std::nullopt, profile_);
}

}  // namespace unecho
