#include "filter/echo_path.hpp"

#include <algorithm>
#include <utility>

namespace unecho {
namespace {

// The process noise.
constexpr double kSteadyChangePerS = 0.0004;  // of each tap's power
constexpr float kPathShare = 0.82F;  // of a change: expected where the path is already strong

constexpr float kVarianceAfterShift = 0.7F;  // of the path's power
constexpr float kVarianceOfSecond = 0.3F;    // it must learn before the first path takes its echo
constexpr float kVarianceOfGrowth = 0.45F;   // of the power that a longer decay gives the late taps

/// Bins that `from` lacks are cleared.
void copy_bins(const Spectrum& from, Spectrum& to) {
  const std::size_t bins = std::min(from.re.size(), to.re.size());
  std::fill(std::copy_n(from.re.begin(), bins, to.re.begin()), to.re.end(), 0.0F);
  std::fill(std::copy_n(from.im.begin(), bins, to.im.begin()), to.im.end(), 0.0F);
}

}  // namespace

EchoPath::EchoPath(const Grid& grid, Loudspeaker& loudspeaker, std::size_t arrival)
    : frames_ahead_(loudspeaker.frames_ahead()),
      layout_(loudspeaker.layout(arrival)),
      bank_(loudspeaker.covariance(arrival)),
      history_(loudspeaker.history(arrival)),
      references_(layout_.references()),
      profile_(grid, layout_),
      result_(grid.bins) {
  for (auto& checkpoint : checkpoints_) {
    checkpoint.reserve(taps().size());
    for (const Spectrum& tap : taps()) {
      checkpoint.emplace_back(tap.re.size());
    }
  }
}

void EchoPath::point_references(std::size_t ahead) noexcept {
  auto reference = references_.begin();
  for (const std::size_t lag : layout_.lags()) {
    for (const PackedRing& channel : history_) {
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
  result_.silent = false;
  bank_.filter(references_, profile_.shares(), mic, result_);
  return result_;
}

Separation& EchoPath::pass(const Spectrum& mic) noexcept {
  if (!std::exchange(result_.silent, true)) {
    clear(result_.echo);
    for (Floats* powers : {&result_.uncertainty, &result_.expected, &result_.excitation}) {
      clear(*powers);
    }
  }
  result_.error = mic;
  return result_;
}

void EchoPath::weigh(std::span<const std::size_t> groups) noexcept {
  bank_.weigh(references_, groups, result_);
}

void EchoPath::correct(std::span<const std::size_t> groups, const KalmanBank::Observation& seen,
                       const Floats& change, const Floats& limit, double elapsed_s) noexcept {
  bank_.correct(groups, seen,
                {.total = change,
                 .limit = limit,
                 .profile = profile_.shares(),
                 .path_share = kPathShare,
                 .steady = static_cast<float>(kSteadyChangePerS * elapsed_s)});
}

void EchoPath::follow_decay() noexcept {
  if (const auto growth = profile_.follow(taps()); !growth.empty()) {
    bank_.widen(growth, kVarianceOfGrowth);
  }
}

void EchoPath::shift(int hops) noexcept {
  std::vector<Spectrum>& path = bank_.path();
  const std::size_t taps = layout_.lags().size();
  for (std::size_t i = 0; i < taps; ++i) {
    const std::size_t tap = hops > 0 ? i : taps - 1 - i;  // so that none is overwritten unread
    const auto source = layout_.tap_at(static_cast<std::ptrdiff_t>(layout_.lags()[tap]) + hops);
    for (std::size_t channel = 0; channel < history_.size(); ++channel) {
      Spectrum& to = path[tap * history_.size() + channel];
      if (source) {
        copy_bins(path[*source * history_.size() + channel], to);
      } else {
        clear(to);
      }
    }
  }
  bank_.reopen(profile_.shares(), kVarianceAfterShift);
  checkpoint();
  checkpoint();
}

void EchoPath::checkpoint() noexcept {
  std::swap(checkpoints_[0], checkpoints_[1]);
  for (std::size_t tap = 0; tap < taps().size(); ++tap) {
    pack(taps()[tap], checkpoints_[1][tap]);
  }
}

void EchoPath::restore() noexcept {
  for (std::size_t tap = 0; tap < taps().size(); ++tap) {
    unpack(checkpoints_[0][tap], bank_.path()[tap]);
  }
  std::copy(checkpoints_[0].begin(), checkpoints_[0].end(), checkpoints_[1].begin());
}

void EchoPath::start_like(EchoPath& other) noexcept {
  reset();
  std::vector<Spectrum>& path = bank_.path();
  // The covariance is opened in proportion to the taps, so they are borrowed for that.
  for (std::size_t i = 0; i < path.size(); ++i) {
    copy_bins(other.bank_.path()[i], path[i]);
  }
  bank_.reopen(profile_.shares(), kVarianceOfSecond);
  for (Spectrum& tap : path) {
    clear(tap);
  }
}

void EchoPath::reset() noexcept {
  clear(result_.uncertainty);
  bank_.reset();
  checkpoint();
  checkpoint();
  profile_.reset();
}

}  // namespace unecho
