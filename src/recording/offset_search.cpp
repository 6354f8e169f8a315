#include "recording/offset_search.hpp"

#include <algorithm>
#include <vector>

#include "stream/fingerprint.hpp"
#include "stream/lag_votes.hpp"

namespace unecho {
namespace {

/// Ten seconds between the tracks' starts, and a second of delay.
constexpr std::int64_t kMaxLagPrints = 11000 / kFingerprintMs;

/// Long enough for a faint echo under a voice, and short enough for one sentence to stand out.
constexpr double kOffsetMemoryS = 3;

/// The search goes on this long after the first match, in case that was chance or a repeat.
constexpr double kConfirmS = 8;

/// A sound that repeats matches at several lags. Those that a live call can have are likeliest.
constexpr double kLongestLiveLagMs = 1000;

/// The fingerprints of a track, in order.
class TrackPrints {
 public:
  TrackPrints(const Reader& reader, int channels, int rate_hz)
      : track_(reader, channels, rate_hz, rate_hz),
        printer_(rate_hz, channels),
        rate_hz_(rate_hz),
        block_(rate_hz * kFingerprintMs / 1000 * channels) {}

  Fingerprint next() {
    for (;;) {
      if (unread_.empty()) {
        track_.read(block_);
        unread_ = block_;
      }
      if (const auto print = printer_.observe(unread_)) {
        return *print;
      }
    }
  }

  [[nodiscard]] bool ends_by(double time_s) const {
    return track_.ends_by(static_cast<std::int64_t>(time_s * rate_hz_));
  }

 private:
  Track track_;
  Fingerprinter printer_;
  int rate_hz_;
  Floats block_;
  std::span<const float> unread_;
};

}  // namespace

std::optional<FirstEcho> find_first_echo(const Settings& settings, const Reader& far,
                                         const Reader& mic) {
  TrackPrints far_prints(far, settings.far_channels, settings.far_sample_rate_hz);
  TrackPrints mic_prints(mic, settings.mic_channels, settings.sample_rate_hz);
  std::vector<Fingerprint> around(2 * kMaxLagPrints + 1);  // far, before and after mic's time
  std::generate(around.end() - kMaxLagPrints, around.end(), [&] { return far_prints.next(); });
  LagVotes votes(around.size(), kOffsetMemoryS);

  LagVotes::Peak best;
  std::optional<FirstEcho> echo;
  for (std::int64_t print = 0;; ++print) {
    const double time_s = static_cast<double>(print * kFingerprintMs) / 1000;
    if (mic_prints.ends_by(time_s) || (echo && time_s > echo->heard_s + kConfirmS)) {
      return echo;
    }
    std::shift_left(around.begin(), around.end(), 1);
    around.back() = far_prints.next();
    votes.vote(mic_prints.next(), around, kMaxLagPrints);

    const LagVotes::Peak anywhere = votes.best();
    const LagVotes::Peak live = votes.best_between(0, kLongestLiveLagMs);
    const LagVotes::Peak peak = anywhere.beats(live) ? anywhere : live;
    if (peak.beats(best)) {
      best = peak;
      echo = FirstEcho{peak.lag_ms / 1000, echo ? echo->heard_s : time_s};
    }
  }
}

}  // namespace unecho
