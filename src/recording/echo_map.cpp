#include "recording/echo_map.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/flush_denormals.hpp"
#include "dsp/mic_channels.hpp"
#include "recording/track_feeder.hpp"

namespace unecho {
namespace {

constexpr double kSameDelayS = 0.004;  // the last pass follows smaller jumps by itself
constexpr double kLeastFrames = 12;    // of 16 ms: chance matches are shorter
constexpr double kRecursWithinS = 10;  // then it is one of two loudspeakers, or a passing slip

/// A time in which the echo kept one delay, but for drift.
struct Stretch {
  double begin_s, end_s;
  double first_delay_s, last_delay_s;  // the first once it has settled
  Coupling heard{};
  double evidence = 0;  // summed log-odds
};

std::vector<Stretch> find_stretches(const Settings& settings, const Reader& far, const Reader& mic,
                                    Energies& all) {
  DelayTracker tracker(settings, true);
  TrackFeeder tracks(settings, far, mic, tracker, kTracksApartS);
  MicChannels mics(settings.grid(), settings.mic_channels);
  std::vector<Stretch> stretches;
  while (tracks.mic().next < tracks.mic().end) {
    const auto hop = tracks.open_hop();
    const FlushDenormals flush;
    tracker.align(mics.take(hop), {.far_audible = true});
    tracker.buffer().close();
    if (tracker.alignment().events.heard) {
      const double now_s = static_cast<double>(tracks.mic().next) / settings.sample_rate_hz;
      const double delay_s = tracks.delay_s();
      const auto ends_here = [&] {
        return !stretches.empty() &&
               std::abs(delay_s - stretches.back().last_delay_s) < kSameDelayS;
      };
      if (!stretches.empty() && !ends_here() && stretches.back().heard.frames < kLeastFrames) {
        stretches.pop_back();
      }
      if (!ends_here()) {
        stretches.push_back({now_s, now_s, delay_s, delay_s});
      }
      Stretch& stretch = stretches.back();
      // After a jump, a held pitch still matches for a moment, but less well.
      const double evidence = tracker.alignment().evidence;
      stretch.evidence += evidence;
      stretch.end_s =
          2 * evidence * stretch.heard.frames > stretch.evidence ? now_s : stretch.end_s;
      stretch.first_delay_s = stretch.heard.frames < kLeastFrames ? delay_s : stretch.first_delay_s;
      stretch.last_delay_s = delay_s;
      stretch.heard.add(tracker.last_powers());
    }
  }
  std::erase_if(stretches, [](const Stretch& s) { return s.heard.frames < kLeastFrames; });
  all = tracker.energies();
  return stretches;
}

/// Removes the stretches in which far holds an echo of mic, and returns the longest of their delays
/// beyond the echo's, or beyond zero without one.
double remove_returns(std::vector<Stretch>& stretches, const Energies& all) {
  const auto likely = [&all](const Stretch& s) {
    return s.heard.can_be_echo(all, s.first_delay_s < 0);
  };
  // Echo that is heard only now and then seems too loud as well. At a delay that a device can have,
  // it is doubted only if there is a likelier one, which comes later as it does after a return.
  double latest_s = -kTracksApartS;
  for (const Stretch& stretch : stretches) {
    latest_s = likely(stretch) ? std::max(latest_s, stretch.first_delay_s) : latest_s;
  }
  const auto returns =
      std::stable_partition(stretches.begin(), stretches.end(), [&](const Stretch& s) {
        return likely(s) ||
               (s.first_delay_s > std::max(0.0, latest_s - kSameDelayS) - kSameDelayS &&
                s.first_delay_s < kDeviceDelayS);
      });
  double nearest_s = -kTracksApartS;
  for (const Stretch& voice : std::span(stretches).subspan(returns - stretches.begin())) {
    const auto echo = std::partition_point(
        stretches.begin(), returns, [&voice](const Stretch& s) { return s.end_s < voice.begin_s; });
    const double echo_s = returns == stretches.begin() ? 0
                          : echo == returns            ? echo[-1].last_delay_s
                                                       : echo->first_delay_s;
    const double beyond_s = voice.first_delay_s - echo_s;
    if (beyond_s < -2 * kSameDelayS || returns == stretches.begin()) {
      nearest_s = std::max(nearest_s, beyond_s);
    }
  }
  stretches.erase(returns, stretches.end());
  return nearest_s;
}

/// Two loudspeakers take turns in the map, and that is no jump.
std::vector<EchoMap::Jump> find_jumps(const std::vector<Stretch>& stretches) {
  const auto follows = [](const Stretch& later, const Stretch& earlier) {
    return std::abs(later.first_delay_s - earlier.last_delay_s) < kSameDelayS;
  };
  std::vector<EchoMap::Jump> jumps;
  auto last = stretches.begin();
  auto other = last;  // the latest that was passed over since a jump
  for (auto next = last + 1; next != stretches.end(); ++next) {
    const auto soon = std::find_if(next + 1, stretches.end(), [&](const Stretch& s) {
      return s.begin_s > last->end_s + kRecursWithinS;
    });
    const double by_s = next->first_delay_s - last->last_delay_s;
    const bool recurs = std::any_of(next, soon, [&](const auto& s) { return follows(s, *last); });
    if (follows(*next, *last)) {
      last = next;
    } else if (follows(*next, *other) || (recurs && std::abs(by_s) < kDeviceDelayS / 2)) {
      other = next;
    } else {
      jumps.push_back({next[-1].end_s, by_s});
      last = other = next;
    }
  }
  return jumps;
}

}  // namespace

EchoMap map_echo(const Settings& settings, const Reader& far, const Reader& mic) {
  const Settings plain = resolve({.sample_rate_hz = settings.sample_rate_hz,
                                  .far_sample_rate_hz = settings.far_sample_rate_hz,
                                  .mic_channels = settings.mic_channels,
                                  .far_channels = settings.far_channels});
  Energies all;
  std::vector<Stretch> stretches = find_stretches(plain, far, mic, all);
  const double return_s = remove_returns(stretches, all);
  if (settings.delay_samples) {  // Then only the time counts.
    return {.heard_s = stretches.empty() ? 0 : stretches[0].begin_s};
  }
  if (stretches.empty()) {
    return {.delay_s = return_s < kDeviceDelayS ? std::max(0.0, return_s + 4 * kSameDelayS) : 0};
  }
  return {true, stretches[0].begin_s, stretches[0].first_delay_s, -return_s,
          settings.paper ? std::vector<EchoMap::Jump>{} : find_jumps(stretches)};
}

}  // namespace unecho
