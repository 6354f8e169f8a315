#include "recording/cancel_recording.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "engine.hpp"
#include "recording/echo_map.hpp"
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
constexpr double kRunInS = 1.1;  // the longest delay and tail
constexpr double kSmearS =
    0.08;  // of a voice's match over the delays around it, with the first taps

constexpr std::int64_t kToTheEnd = std::numeric_limits<std::int64_t>::max();

/// Runs the engine over stretches of two tracks. Positions are in frames of mic.
class Recording {
 public:
  Recording(const Settings& settings, const Reader& far, const Reader& mic)
      : settings_(settings),
        engine_(settings),
        tracks_(settings, far, mic, engine_.buffer(), engine_.tracker(), 0),
        out_hop_(settings.hop_samples * settings.out_channels) {}

  [[nodiscard]] std::int64_t whole_hops(double seconds) const {
    return std::llround(seconds * settings_.sample_rate_hz / settings_.hop_samples) *
           settings_.hop_samples;
  }

  /// A pass starts this early, for the far whose echo its first samples hold.
  [[nodiscard]] std::int64_t run_in() const {
    const double known = settings_.delay_samples.value_or(0);
    return whole_hops(kRunInS + known / settings_.sample_rate_hz);
  }

  /// Forgets everything. From now on, the echo is expected where the map has it.
  void start(EchoMap map) {
    map_ = std::move(map);
    engine_.reset();
    if (map_.found && !settings_.paper) {
      const double rate_hz = settings_.sample_rate_hz;
      engine_.tracker().expect(kShiftedDelayS * rate_hz,
                               std::max(map_.return_s - kSmearS, kPaperDelayS) * rate_hz);
    }
  }

  /// Starts over, to give output from `position` on. Keeps what was learnt.
  void rewind(std::int64_t position) {
    engine_.rewind();
    next_jump_ = 0;
    const double shifted_s = !map_.found ? 0 : settings_.paper ? kPaperDelayS : kShiftedDelayS;
    tracks_.seek(position - run_in(),
                 std::llround((map_.delay_s - shifted_s) * settings_.sample_rate_hz));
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
        const std::int64_t channels = settings_.out_channels;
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
    for (; next_jump_ < map_.jumps.size() &&
           whole_hops(map_.jumps[next_jump_].at_s) <= tracks_.position();
         ++next_jump_) {
      tracks_.jump(std::llround(map_.jumps[next_jump_].by_s * settings_.sample_rate_hz), run_in());
    }
    engine_.process(tracks_.open_hop(), out_hop_);
    engine_.buffer().close();
    if (!tracks_.mic().ends_by(tracks_.position() - 1)) {  // the silence after its end is no mute
      mic_muted_ = engine_.stats().mic_muted;
    }
  }

  Settings settings_;
  Engine engine_;
  TrackFeeder tracks_;
  EchoMap map_;
  std::size_t next_jump_ = 0;
  Floats out_hop_;
  bool mic_muted_ = false;
};

void cancel_offline(const EchoMap& map, Recording& recording, const Writer& out,
                    const Observer& observer) {
  // A long stretch without echo is done first and only once: across it, the delay that was learnt
  // would drift away.
  const std::int64_t start = recording.whole_hops(std::max(0.0, map.heard_s - kUnsureS));
  if (start > 0) {
    recording.start(map);
    recording.rewind(0);
    recording.cancel(0, start, out, observer);
  }
  recording.start(map);
  for (const double warm_up_s : {kLongWarmUpS, kShortWarmUpS}) {
    recording.rewind(start);
    recording.warm_up(recording.whole_hops(map.heard_s + warm_up_s));
  }
  recording.rewind(start);
  recording.cancel(start, kToTheEnd, out, observer);
}

}  // namespace

Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode, const Observer& observer) {
  Recording recording(settings, far, mic);
  if (mode == Mode::kOffline) {
    EchoMap map = map_echo(settings, far, mic);
    if (settings.delay_samples) {  // Then only its time counts.
      map = {.heard_s = map.heard_s};
    } else if (settings.paper) {
      map.jumps.clear();
    }
    // An echo too faint for the map may still be found with the filter, so that warms up anyway.
    cancel_offline(map, recording, out, observer);
  } else {
    recording.cancel(0, kToTheEnd, out, observer);
  }
  return recording.stats();
}

}  // namespace unecho
