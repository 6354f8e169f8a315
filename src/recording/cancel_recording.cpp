#include "recording/cancel_recording.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "engine.hpp"
#include "recording/jump_log.hpp"
#include "recording/offset_search.hpp"
#include "recording/track_feeder.hpp"

namespace unecho {
namespace {

/// Far is shifted until the echo has this delay.
constexpr double kShiftedDelayS = 0.2;
/// The paper's bare methods do not align, and model only the first few hops.
constexpr double kPaperDelayS = 0.008;

/// The echo may have begun this long before the search was sure of it.
constexpr double kUnsureS = 10;
/// The first warm-up learns the loudspeaker and the clocks. The second returns to the room as it
/// was at the start, in case the device has moved.
constexpr double kLongWarmUpS = 20;
constexpr double kShortWarmUpS = 3;
/// A pass starts early by the longest delay and tail, for the far whose echo its first samples
/// hold.
constexpr double kRunInS = 1.1;

constexpr std::int64_t kToTheEnd = std::numeric_limits<std::int64_t>::max();

/// Runs the engine over stretches of two tracks. Positions are in frames of mic.
class Recording {
 public:
  Recording(const Settings& settings, const Reader& far, const Reader& mic, Mode mode)
      : settings_(settings),
        engine_(settings, mode == Mode::kOffline),
        tracks_(settings, far, mic, engine_.buffer(), engine_.controller(),
                mode == Mode::kOffline && !settings.paper ? Feed::kOffline : Feed::kTrack),
        out_hop_(settings.hop_samples * settings.mic_channels) {}

  /// Starts over at `position`, with far delayed by `far_delay`. Keeps what was learnt.
  void rewind(std::int64_t position, std::int64_t far_delay) {
    engine_.rewind();
    jumps_.rewind();
    tracks_.seek(position, far_delay);
  }

  void reset() { engine_.reset(); }

  /// Runs to the end to find the jumps of the delay, which later passes from the same start make in
  /// time. Forgets all else.
  void scout() {
    JumpLog found;
    while (!tracks_.mic().ends_by(tracks_.position())) {
      run_hop();
      found.note(engine_.buffer().time(), engine_.controller());
    }
    jumps_ = std::move(found);
    reset();
  }

  /// Lets the engine learn, up to `end`.
  void warm_up(std::int64_t end) {
    while (tracks_.position() < end && !tracks_.mic().ends_by(tracks_.position())) {
      run_hop();
    }
  }

  /// Writes the output from `begin` up to `end`.
  void cancel(std::int64_t begin, std::int64_t end, const Writer& out, const Observer& observer) {
    const std::int64_t hop = settings_.hop_samples;
    const Track& mic = tracks_.mic();
    for (std::int64_t at = tracks_.position() - settings_.output_delay_samples;
         at < end && !mic.ends_by(std::max(at, begin)); at += hop) {
      run_hop();
      const std::int64_t from = std::max(at, begin);
      const std::int64_t to = std::min({at + hop, end, mic.length().value_or(kToTheEnd)});
      if (from < to) {
        const std::int64_t channels = settings_.mic_channels;
        out(std::span(out_hop_).subspan((from - at) * channels, (to - from) * channels));
        if (observer) {
          observer(to, stats());
        }
      }
    }
  }

  [[nodiscard]] Stats stats() const {
    Stats stats = engine_.stats();
    if (stats.delay_ms) {
      stats.delay_ms = 1000 * tracks_.delay().value_or(0) / settings_.sample_rate_hz;
    }
    stats.non_finite_samples = tracks_.non_finite_samples();
    stats.overruns = stats.underruns = 0;
    stats.mic_muted = mic_muted_;
    return stats;
  }

 private:
  void run_hop() {
    jumps_.replay(engine_.buffer().time(), engine_.controller());
    engine_.process(tracks_.open_hop(), out_hop_);
    engine_.buffer().close();
    if (!tracks_.mic().ends_by(tracks_.position() - 1)) {  // the silence after its end is no mute
      mic_muted_ = engine_.stats().mic_muted;
    }
  }

  Settings settings_;
  Engine engine_;
  TrackFeeder tracks_;
  JumpLog jumps_;
  Floats out_hop_;
  bool mic_muted_ = false;
};

/// How much to delay far, so that an echo of this delay is within easy reach.
double far_delay_s(const Settings& settings, double delay_s) {
  return settings.delay_samples ? 0 : delay_s - (settings.paper ? kPaperDelayS : kShiftedDelayS);
}

void cancel_offline(const Settings& settings, const FirstEcho& echo, Recording& recording,
                    const Writer& out, const Observer& observer) {
  const auto whole_hops = [&settings](double seconds) {
    return std::llround(seconds * settings.sample_rate_hz / settings.hop_samples) *
           settings.hop_samples;
  };
  const std::int64_t far_delay =
      std::llround(far_delay_s(settings, echo.delay_s) * settings.sample_rate_hz);
  const std::int64_t run_in = whole_hops(
      kRunInS + static_cast<double>(settings.delay_samples.value_or(0)) / settings.sample_rate_hz);
  // A long stretch without echo is done first and only once: across it, the delay that was learnt
  // would drift away.
  const std::int64_t start = whole_hops(std::max(0.0, echo.heard_s - kUnsureS));
  if (start > 0) {
    recording.rewind(-run_in, far_delay);
    recording.cancel(0, start, out, observer);
    recording.reset();
  }
  if (!settings.paper && !settings.delay_samples) {
    recording.rewind(start - run_in, far_delay);
    recording.scout();
  }
  for (const double warm_up_s : {kLongWarmUpS, kShortWarmUpS}) {
    recording.rewind(start - run_in, far_delay);
    recording.warm_up(whole_hops(echo.heard_s + warm_up_s));
  }
  recording.rewind(start - run_in, far_delay);
  recording.cancel(start, kToTheEnd, out, observer);
}

}  // namespace

Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode, const Observer& observer) {
  Recording recording(settings, far, mic, mode);
  if (mode == Mode::kOffline) {
    // An echo too faint for the search may still be found by the chains, so they warm up anyway.
    cancel_offline(settings, find_first_echo(settings, far, mic).value_or(FirstEcho{0, 0}),
                   recording, out, observer);
  } else {
    recording.cancel(0, kToTheEnd, out, observer);
  }
  return recording.stats();
}

}  // namespace unecho
