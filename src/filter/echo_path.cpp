#include "filter/echo_path.hpp"

#include <algorithm>
#include <utility>

namespace unecho {
namespace {

// The process noise.
constexpr double kSteadyChangePerS = 0.0015;  // of each tap's power
constexpr float kPathShare = 0.85F;  // of a change: expected where the path is already strong

constexpr float kVarianceAfterShift = 0.7F;  // of the path's power
constexpr float kVarianceAfterRestoring = 0.01F;

}  // namespace

EchoPath::EchoPath(const Grid& grid, std::size_t channels, std::size_t tail_hops,
                   std::size_t frames_ahead)
    : frames_ahead_(frames_ahead),
      layout_(grid, channels, tail_hops),
      bank_(grid.bins, layout_.references_per_group()),
      history_(channels, SpectrumRing(frames_ahead + tail_hops, grid.bins)),
      references_(layout_.references()),
      profile_(layout_.references()),
      result_(grid.bins),
      checkpoints_{bank_.path(), bank_.path()} {
  layout_.fill_profile(direct_tap_, profile_);
}

void EchoPath::point_references(std::size_t ahead) noexcept {
  auto reference = references_.begin();
  for (const std::size_t lag : layout_.lags()) {
    for (const SpectrumRing& channel : history_) {
      *reference++ = &channel[frames_ahead_ - ahead + lag];
    }
  }
}

void EchoPath::add_echo(std::size_t ahead, Spectrum& echo) noexcept {
  point_references(ahead);
  bank_.add_echo(references_, echo);
}

Separation& EchoPath::filter(const Spectrum& mic) noexcept {
  point_references(0);
  bank_.filter(references_, profile_, mic, result_);
  return result_;
}

void EchoPath::weigh(std::span<const std::size_t> groups) noexcept {
  bank_.weigh(references_, groups, result_);
}

void EchoPath::correct(std::span<const std::size_t> groups, const Separation& frame,
                       const Floats& variance, const Floats& change, const Floats& limit,
                       double elapsed_s) noexcept {
  bank_.correct(groups, frame, variance,
                {.total = change,
                 .limit = limit,
                 .profile = profile_,
                 .path_share = kPathShare,
                 .steady = static_cast<float>(kSteadyChangePerS * elapsed_s)});
}

void EchoPath::set_direct_tap(std::optional<std::size_t> tap) noexcept {
  if (std::exchange(direct_tap_, tap) != tap) {
    layout_.fill_profile(tap, profile_);
  }
}

void EchoPath::shift(int hops) noexcept {
  std::vector<Spectrum>& path = bank_.path();
  const std::size_t taps = layout_.lags().size();
  for (std::size_t i = 0; i < taps; ++i) {
    const std::size_t tap = hops > 0 ? i : taps - 1 - i;  // so that none is overwritten unread
    const auto source = layout_.tap_at(static_cast<std::ptrdiff_t>(layout_.lags()[tap]) + hops);
    for (std::size_t channel = 0; channel < channels(); ++channel) {
      if (source) {
        path[tap * channels() + channel] = path[*source * channels() + channel];
      } else {
        clear(path[tap * channels() + channel]);
      }
    }
  }
  bank_.reopen(profile_, kVarianceAfterShift);
  checkpoint();
  checkpoint();
}

void EchoPath::checkpoint() noexcept {
  std::swap(checkpoints_[0], checkpoints_[1]);
  std::copy(bank_.path().begin(), bank_.path().end(), checkpoints_[1].begin());
}

void EchoPath::restore(bool unlearnt) noexcept {
  std::copy(checkpoints_[0].begin(), checkpoints_[0].end(), bank_.path().begin());
  std::copy(checkpoints_[0].begin(), checkpoints_[0].end(), checkpoints_[1].begin());
  if (unlearnt) {
    bank_.reopen(profile_, kVarianceAfterRestoring);
  }
}

void EchoPath::start_like(EchoPath& other) noexcept {
  reset();
  std::vector<Spectrum>& path = bank_.path();
  // The covariance is opened in proportion to the taps, so they are borrowed for that.
  std::copy_n(other.bank_.path().begin(), path.size(), path.begin());
  bank_.reopen(profile_, kVarianceAfterShift);
  for (Spectrum& tap : path) {
    clear(tap);
  }
}

void EchoPath::rewind() noexcept {
  for (SpectrumRing& channel : history_) {
    channel.reset();
  }
  clear(result_.uncertainty);
}

void EchoPath::reset() noexcept {
  rewind();
  bank_.reset();
  checkpoint();
  checkpoint();
  set_direct_tap(std::nullopt);
}

}  // namespace unecho
