#include "recording/cancel_recording.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "recording/offset_search.hpp"
#include "recording/track.hpp"
#include "settings.hpp"
#include "stream/recentrer.hpp"
#include "unecho/unecho.hpp"

namespace unecho {
namespace {

/// How much lag drift may add: 28 hours' worth at 300 ppm.
constexpr double kMaxHoldS = 30;

/// Far is shifted until the echo's lag is in this range, so that it may later jump either way.
constexpr double kShortestLagS = 0.2;
constexpr double kLongestLagS = 0.6;
/// The paper's bare methods do not align, and model only the first few hops.
constexpr double kPaperLagS = 0.008;

/// The echo may have begun this long before the search was sure of it.
constexpr double kUnsureS = 10;
/// The first warm-up learns the loudspeaker and the clocks. The second returns to the room as it
/// was at the start, in case the device has moved.
constexpr double kLongWarmUpS = 20;
constexpr double kShortWarmUpS = 3;
/// A pass starts early by the longest lag and tail, for the far whose echo its first samples hold.
constexpr double kRunInS = 1.1;

constexpr std::int64_t kToTheEnd = std::numeric_limits<std::int64_t>::max();

/// Runs the chains over stretches of two tracks. Positions are in frames of mic.
class Recording {
 public:
  Recording(const Settings& settings, const Reader& far, const Reader& mic)
      : settings_(settings),
        recentrer_(settings, kMaxHoldS),
        far_(far, settings.far_channels, settings.far_sample_rate_hz, settings.sample_rate_hz),
        mic_(mic, settings.mic_channels, settings.sample_rate_hz, settings.sample_rate_hz),
        far_hop_(settings.hop_samples * settings.far_channels),
        mic_hop_(settings.hop_samples * settings.mic_channels),
        out_hop_(mic_hop_.size()) {}

  /// Starts over at `position`, with far delayed by `far_delay`. Keeps what was learnt.
  void rewind(std::int64_t position, std::int64_t far_delay) {
    recentrer_.chains().rewind();
    position_ = position;
    far_delay_ = far_delay;
    mic_.seek(position);
    far_.seek(position - far_delay);
  }

  void reset() { recentrer_.reset(); }

  /// Lets the chains learn, up to `end`.
  void warm_up(std::int64_t end) {
    while (position_ < end && !mic_.ends_by(position_)) {
      read_hop();
      recentrer_.chains().process(far_hop_, mic_hop_, out_hop_);
    }
  }

  /// Writes the output from `begin` up to `end`. Both are whole hops from where the pass started.
  void cancel(std::int64_t begin, std::int64_t end, const Writer& out) {
    const std::int64_t hop = settings_.hop_samples;
    for (std::int64_t at = position_ + hop - settings_.frame_samples;
         at < end && !mic_.ends_by(std::max(at, begin)); at += hop) {
      for (; recentrer_.wants_far(); far_delay_ -= hop) {
        far_.read(far_hop_);
        recentrer_.push_far(far_hop_);
      }
      read_hop();
      recentrer_.process(far_hop_, mic_hop_, out_hop_);
      const std::int64_t frames =
          std::min(hop, mic_.length().value_or(kToTheEnd) - std::max(at, begin));
      if (at >= begin && frames > 0) {
        out(std::span(out_hop_).first(frames * settings_.mic_channels));
      }
    }
  }

  [[nodiscard]] Stats stats() const {
    Stats stats = recentrer_.stats();
    if (stats.delay_ms) {
      *stats.delay_ms += 1000.0 * static_cast<double>(far_delay_) / settings_.sample_rate_hz;
    }
    stats.non_finite_samples = far_.non_finite_samples() + mic_.non_finite_samples();
    return stats;
  }

 private:
  void read_hop() {
    mic_.read(mic_hop_);
    far_.read(far_hop_);
    position_ += settings_.hop_samples;
  }

  Settings settings_;
  Recentrer recentrer_;
  Track far_;
  Track mic_;
  Floats far_hop_;
  Floats mic_hop_;
  Floats out_hop_;
  std::int64_t position_ = 0;
  std::int64_t far_delay_ = 0;
};

/// How much to delay far, so that the chains find an echo of this lag within easy reach.
double far_delay_s(const Settings& settings, double lag_s) {
  if (settings.delay_samples) {
    return 0;
  }
  return lag_s - (settings.paper ? kPaperLagS : std::clamp(lag_s, kShortestLagS, kLongestLagS));
}

void cancel_offline(const Settings& settings, const FirstEcho& echo, Recording& recording,
                    const Writer& out) {
  const auto whole_hops = [&settings](double seconds) {
    return std::llround(seconds * settings.sample_rate_hz / settings.hop_samples) *
           settings.hop_samples;
  };
  const std::int64_t far_delay =
      std::llround(far_delay_s(settings, echo.lag_s) * settings.sample_rate_hz);
  const std::int64_t run_in = whole_hops(
      kRunInS + static_cast<double>(settings.delay_samples.value_or(0)) / settings.sample_rate_hz);
  // A long stretch without echo is done first and only once: across it, the lag that was learnt
  // would drift away.
  const std::int64_t start = whole_hops(std::max(0.0, echo.heard_s - kUnsureS));
  if (start > 0) {
    recording.rewind(-run_in, far_delay);
    recording.cancel(0, start, out);
    recording.reset();
  }
  for (const double warm_up_s : {kLongWarmUpS, kShortWarmUpS}) {
    recording.rewind(start - run_in, far_delay);
    recording.warm_up(whole_hops(echo.heard_s + warm_up_s));
  }
  recording.rewind(start - run_in, far_delay);
  recording.cancel(start, kToTheEnd, out);
}

}  // namespace

Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode) {
  Recording recording(settings, far, mic);
  if (mode == Mode::kOffline) {
    // An echo too faint for the search may still be found by the chains, so they warm up anyway.
    cancel_offline(settings, find_first_echo(settings, far, mic).value_or(FirstEcho{0, 0}),
                   recording, out);
  } else {
    recording.cancel(0, kToTheEnd, out);
  }
  return recording.stats();
}

}  // namespace unecho
