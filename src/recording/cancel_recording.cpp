#include "recording/cancel_recording.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine.hpp"
#include "recording/echo_map.hpp"
#include "recording/track_feeder.hpp"

namespace unecho {
namespace {

/// Far is shifted until the echo has this delay, which leaves room for a second loudspeaker on
/// either side. A longer one that a device can have is kept: the map may have matched an earlier
/// beep.
constexpr double kShiftedDelayS = 0.55;
/// The paper's bare methods do not align, and model only the first few hops.
constexpr double kPaperDelayS = 0.008;

/// The echo may have begun this long before the search was sure of it.
constexpr double kUnsureS = 10;
/// The first warm-up learns the loudspeaker and the clocks. The second returns to the room as it
/// was at the start, in case the device has moved.
constexpr double kLongWarmUpS = 12;
constexpr double kShortWarmUpS = 3;
constexpr double kRunInS = 1.5;   // the longest delay and tail
constexpr double kSmearS = 0.08;  // of a voice's match over the delays, with the first taps

/// Runs the engine over stretches of two tracks. Positions are in frames of mic.
class Recording {
 public:
  Recording(const Settings& settings, const Reader& far, const Reader& mic, const Writer& out,
            const Observer& observer)
      : settings_(settings),
        out_(out),
        observer_(observer),
        engine_(settings),
        tracks_(settings, far, mic, engine_.tracker(), 0) {}

  /// Writes the output from `begin` up to `end`.
  void cancel(std::int64_t begin, std::int64_t end = RenderBuffer::kNever) {
    for (std::int64_t at = mic_.next - settings_.output_delay_samples;
         at < end && std::max(at, begin) < mic_.end; at += hop_) {
      run_hop();
      const std::int64_t from = std::max(at, begin);
      if (const std::int64_t to = std::min({at + hop_, end, mic_.end}); from < to) {
        const std::int64_t channels = std::ssize(out_hop_) / hop_;
        out_(std::span(out_hop_).subspan((from - at) * channels, (to - from) * channels));
        if (observer_) {
          observer_(to, stats());
        }
      }
    }
  }

  void cancel_offline(EchoMap map) {
    map_ = std::move(map);
    // A long stretch without echo is done first and only once: across it, the delay that was learnt
    // would drift away.
    const std::int64_t start = whole_hops(std::max(0.0, map_.heard_s - kUnsureS));
    if (start > 0) {
      forget();
      rewind(0);
      cancel(0, start);
    }
    // An echo too faint for the map may still be found with the filter, so that warms up anyway.
    forget();
    for (const double warm_up_s : {kLongWarmUpS, kShortWarmUpS}) {
      rewind(start);
      while (mic_.next < std::min(whole_hops(map_.heard_s + warm_up_s), mic_.end)) {
        run_hop();
      }
    }
    rewind(start);
    cancel(start);
  }

  [[nodiscard]] Stats stats() const {
    Stats stats = engine_.stats();
    stats.delay_ms = stats.delay_ms ? 1000 * tracks_.delay_s() : stats.delay_ms;
    stats.non_finite_samples = tracks_.far().non_finite_samples + mic_.non_finite_samples;
    stats.overruns = stats.underruns = 0;
    stats.mic_muted = mic_muted_;
    return stats;
  }

 private:
  [[nodiscard]] std::int64_t whole_hops(double seconds) const {
    return std::llround(seconds * rate_hz_ / settings_.hop_samples) * hop_;
  }

  [[nodiscard]] double shifted_delay_s() const {
    return !map_.found ? 0
           : settings_.paper
               ? kPaperDelayS
               : std::max(map_.delay_s < kDeviceDelayS ? map_.delay_s : 0, kShiftedDelayS);
  }

  /// From now on, the echo is expected where the map has it.
  void forget() {
    engine_.reset();
    if (map_.found && !settings_.paper) {
      engine_.tracker().expect(shifted_delay_s() * rate_hz_,
                               std::max(map_.return_s - kSmearS, kPaperDelayS) * rate_hz_);
    }
  }

  /// Starts over, to give output from `position` on. Keeps what was learnt.
  void rewind(std::int64_t position) {
    engine_.rewind();
    next_jump_ = 0;
    tracks_.seek(position - run_in_, std::llround((map_.delay_s - shifted_delay_s()) * rate_hz_));
  }

  void run_hop() {
    while (next_jump_ < map_.jumps.size() && whole_hops(map_.jumps[next_jump_].at_s) <= mic_.next) {
      tracks_.jump(std::llround(map_.jumps[next_jump_++].by_s * rate_hz_), run_in_);
    }
    engine_.process(tracks_.open_hop(), out_hop_);
    engine_.buffer().close();
    // The silence after mic's end is no mute.
    mic_muted_ = mic_.next <= mic_.end ? engine_.stats().mic_muted : mic_muted_;
  }

  const Settings& settings_;
  const Writer& out_;
  const Observer& observer_;
  double rate_hz_ = settings_.sample_rate_hz;
  std::int64_t hop_ = settings_.hop_samples;
  /// A pass starts this early, for the far whose echo its first samples hold.
  std::int64_t run_in_ = whole_hops(kRunInS + settings_.delay_samples.value_or(0) / rate_hz_);
  Engine engine_;
  TrackFeeder tracks_;
  const Track& mic_ = tracks_.mic();
  EchoMap map_;
  std::size_t next_jump_ = 0;
  Floats out_hop_ = Floats(hop_ * settings_.out_channels);
  bool mic_muted_ = false;
};

}  // namespace

Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode, const Observer& observer) {
  Recording recording(settings, far, mic, out, observer);
  if (mode == Mode::kOffline) {
    recording.cancel_offline(map_echo(settings, far, mic));
  } else {
    recording.cancel(0);
  }
  return recording.stats();
}

}  // namespace unecho
