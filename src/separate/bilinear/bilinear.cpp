#include "separate/bilinear/bilinear.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "dsp/peak.hpp"

namespace unecho {
namespace {

// The observation noise.
constexpr float kOverlapFactor = 4.2F;  // neighbouring frames are not independent evidence
constexpr double kNearPowerS = 0.011;
constexpr float kNeighbourShare = 0.25F;  // of each bin beside
constexpr float kLeastNearShare = 0.11F;  // some residual is always beyond the model

// The process noise.
constexpr double kSteadyChangePerS = 0.002;  // of each tap's power
constexpr float kPathShare = 0.85F;  // of a change: expected where the room is already strong

constexpr double kSnapshotS = 1;
constexpr float kVarianceAfterRealigning = 0.7F;  // of the room's power

}  // namespace

Bilinear::Bilinear(const Grid& grid, const Floats& window, std::size_t channels,
                   std::size_t tail_hops)
    : grid_(grid),
      bands_(grid),
      layout_(grid, channels, tail_hops),
      turns_(std::max<std::size_t>(1, grid.frame_samples / grid.hop_samples / 2)),
      transform_(window),
      loudspeaker_(grid, window, channels, layout_.dense_taps()),
      room_(grid.bins, layout_.references_per_group(), turns_),
      changes_(grid, grid.hop_s * static_cast<double>(turns_)),
      played_(grid.frame_samples),
      history_(channels, SpectrumRing(tail_hops, grid.bins)),
      references_(layout_.references()),
      profile_(layout_.references()),
      separation_(grid.bins),
      error_power_(padded(grid.bins) + 2),
      near_power_(padded(grid.bins)),
      variance_(padded(grid.bins)),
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
  room_.predict(references_, profile_, mic, changes_.urgent(), separation_);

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
  estimate_near_variance(residual_share);
  changes_.observe(levels, residual_share);
  bands_.spread(changes_.change(), change_);
  bands_.spread(changes_.limit(), change_limit_);
  loudspeaker_.learn(room_.path(), separation_, variance_);
  const double turn_s = grid_.hop_s * static_cast<double>(turns_);
  room_.correct(separation_.error, variance_,
                {.total = change_,
                 .limit = change_limit_,
                 .profile = profile_,
                 .path_share = kPathShare,
                 .steady = static_cast<float>(kSteadyChangePerS * turn_s)});
  keep_snapshot();
}

/// The source model, r(k, n) in the paper: the error's power, less the part that is taken for echo.
void Bilinear::estimate_near_variance(const BandValues& residual_share) noexcept {
  const std::size_t bins = variance_.size();
  float* __restrict power = &error_power_[1];
  for (std::size_t bin = 0; bin < bins; ++bin) {
    power[bin] = separation_.error.power(bin);
  }
  bands_.spread(residual_share, variance_);
  const float step = grid_.step(kNearPowerS);
  float* __restrict near = near_power_.data();
  float* __restrict variance = variance_.data();
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const float beside = error_power_[bin] + error_power_[bin + 2];
    const float now = std::max(kLeastNearShare, 1 - variance[bin]) *
                      ((1 - 2 * kNeighbourShare) * power[bin] + kNeighbourShare * beside);
    near[bin] += step * (now - near[bin]);
    variance[bin] = kOverlapFactor * near[bin];
  }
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
  if (change.hops == 0 && !change.jumped) {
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
  clear(near_power_);
  loudspeaker_.interrupt();
}

void Bilinear::reset() noexcept {
  rewind();
  loudspeaker_.reset();
  room_.reset();
  for (std::vector<Spectrum>& snapshot : snapshots_) {
    std::copy(room_.path().begin(), room_.path().end(), snapshot.begin());
  }
  frames_since_snapshot_ = 0;
  changes_.reset();
  direct_tap_ = 0;
  layout_.fill_profile(std::nullopt, profile_);
}

}  // namespace unecho
