// A call of many hours through `play` and `capture`, with two clocks, silences, mutes, double talk
// and changes of the echo path. Every hour holds the same events, so that hours can be compared,
// but the second is idle: `play` is not called at all.
//
//     unecho_soak [HOURS [DRIFT_PPM]]
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <numeric>
#include <vector>

#include "support/call.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing {
namespace {

constexpr int kRateHz = 16000;
constexpr std::int64_t kBlock = kRateHz / 100;
constexpr int kHourS = 3600;
constexpr double kDelayS = 0.12;
constexpr float kNoise = 2e-4F;

constexpr double kLeastEchoRatio = 100;  // over the noise
// A second that holds only the start of the echo is measured together with the next.
constexpr double kWholeEnergy = 0.25 * kCallLevel * kCallLevel * kRateHz;
constexpr int kIdleHour = 2;
constexpr double kAllowedLossDb = 3;  // of an hour's worst steady second against the first hour's
constexpr long kAllowedGrowthKib = 256;

/// The events come round every twelve minutes, which one pass of the far talker also takes.
constexpr int kRoundS = 720;

struct Stretch {
  int from_s;
  int to_s;

  [[nodiscard]] bool holds(int second) const {
    return second % kRoundS >= from_s && second % kRoundS < to_s;
  }
};

constexpr Stretch kDoubleTalk{60, 120};
constexpr Stretch kFarSilent{180, 300};
constexpr Stretch kMuted{360, 390};
constexpr Stretch kOtherRoom{480, 600};

/// Each second of single talk counts for the event just before it, or else as steady.
struct Event {
  const char* name;
  int at_s;  ///< In the round.
  double least_db;
};

constexpr int kAfterEventS = 10;
constexpr int kRelearnS = 2;  // a new echo path cannot be known sooner
constexpr std::array kEvents{Event{"talk", kDoubleTalk.to_s, 15},
                             Event{"silence", kFarSilent.to_s, 15},
                             Event{"mute", kMuted.to_s, 15},
                             Event{"move", kOtherRoom.from_s, -1},
                             Event{"+2 s", kOtherRoom.from_s + kRelearnS, 10},
                             Event{"move", kOtherRoom.to_s, -1},
                             Event{"+2 s", kOtherRoom.to_s + kRelearnS, 10},
                             Event{"idle", -1, 15},
                             Event{"steady", -1, 15}};
constexpr std::size_t kAfterIdle = kEvents.size() - 2;
constexpr std::size_t kSteady = kEvents.size() - 1;

bool is_idle(int second) { return second / kHourS + 1 == kIdleHour; }

/// Since the loudspeaker's stream was opened, which happens again after the idle hour.
int playing_s(int second) {
  return second - (second < kIdleHour * kHourS ? 0 : kIdleHour * kHourS);
}

/// The second of the scene, by the loudspeaker's clock, in which a second of the microphone ends.
int scene_second(int second, double drift_ppm) {
  return static_cast<int>((playing_s(second) + 1) * (1 + drift_ppm * 1e-6) - kDelayS);
}

std::size_t event_before(int second, double drift_ppm) {
  if (second >= kAfterEventS && is_idle(second - kAfterEventS)) {
    return kAfterIdle;
  }
  std::size_t latest = kSteady;
  for (std::size_t event = 0; event < kAfterIdle; ++event) {
    const int since_s = scene_second(second, drift_ppm) % kRoundS - kEvents[event].at_s;
    latest = since_s >= 0 && since_s < kAfterEventS ? event : latest;
  }
  return latest;
}

/// One round of what is played, and of its echo by the loudspeaker's clock.
class Scene {
 public:
  Scene() : far_(speech(kRoundS, kRateHz, 1)), near_(speech(60, kRateHz, 2)) {
    std::fill(&far_[kFarSilent.from_s * kRateHz], &far_[kFarSilent.to_s * kRateHz], 0.0F);
    std::fill(far_.end() - kRateHz, far_.end(), 0.0F);  // so that no echo crosses into a new round
    const Signal sound = distort(far_, Distortion::kSoft);
    echo_ = convolve(sound, room(0.3, kRateHz, 1));
    const Signal moved = convolve(sound, room(0.3, kRateHz, 2));
    const std::size_t first = kOtherRoom.from_s * kRateHz;
    std::copy(&moved[first], &moved[kOtherRoom.to_s * kRateHz], &echo_[first]);
  }

  [[nodiscard]] std::span<const float> far_block(std::int64_t first) const {
    return std::span(far_).subspan(first % std::ssize(far_), kBlock);
  }

  /// What the microphone hears in a second of its own clock.
  [[nodiscard]] Signal mic_second(int second, double drift_ppm) const {
    if (is_idle(second)) {
      return noise(kRateHz, kNoise, second);
    }
    constexpr std::int64_t kMargin = 64;  // for the interpolation, and a second's drift
    const double start = (playing_s(second) * (1 + drift_ppm * 1e-6) - kDelayS) * kRateHz;
    const std::int64_t first = static_cast<std::int64_t>(start) - kMargin;
    Signal echo(kRateHz + 2 * kMargin);
    for (std::int64_t i = std::max<std::int64_t>(-first, 0); i < std::ssize(echo); ++i) {
      echo[i] = echo_[(first + i) % std::ssize(echo_)];
    }
    echo = delayed(echo, static_cast<double>(first) - start, drift_ppm);

    const int now = scene_second(second, drift_ppm);
    Signal mic = noise(kRateHz, kNoise, second);
    for (std::size_t i = 0; i < mic.size(); ++i) {
      const float voice = kDoubleTalk.holds(now) ? near_[second % 60 * kRateHz + i] : 0;
      mic[i] = kMuted.holds(now) ? 0 : mic[i] + echo[i] + voice;
    }
    return mic;
  }

 private:
  Signal far_;
  Signal near_;
  Signal echo_;
};

double energy(std::span<const float> signal) {
  return std::inner_product(signal.begin(), signal.end(), signal.begin(), 0.0);
}

long resident_kib() {
  long pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE) / 1024;
}

/// The worst second after each event, in dB. Infinite if there was none.
using Worst = std::array<double, kEvents.size()>;

class Soak {
 public:
  explicit Soak(double drift_ppm) : drift_ppm_(drift_ppm) {}

  Worst run_hour() {
    Worst worst;
    worst.fill(std::numeric_limits<double>::infinity());
    double mic_energy = 0;
    double out_energy = 0;
    for (const int end = second_ + kHourS; second_ < end; ++second_) {
      const Signal mic = scene_.mic_second(second_, drift_ppm_);
      const Signal out = run_second(mic);
      const auto lined_up = std::span(out).subspan(canceller_.latency_samples());
      const auto heard = std::span(mic).first(lined_up.size());
      const bool echo = energy(heard) > kLeastEchoRatio * kNoise * kNoise * kRateHz;
      if (echo && !kDoubleTalk.holds(scene_second(second_, drift_ppm_)) &&
          second_ >= kAfterEventS) {
        mic_energy += energy(heard);
        out_energy += energy(lined_up);
      }
      if (mic_energy > kWholeEnergy) {
        double& db = worst[event_before(second_, drift_ppm_)];
        db = std::min(db, 10 * std::log10(mic_energy / out_energy));
        mic_energy = out_energy = 0;
      }
    }
    return worst;
  }

  [[nodiscard]] Stats stats() const { return canceller_.stats(); }

 private:
  Signal run_second(Signal samples) {
    played_ = playing_s(second_) == 0 ? 0 : played_;
    for (std::int64_t at = 0; at < kRateHz; at += kBlock) {
      const auto now = static_cast<double>(std::int64_t{playing_s(second_)} * kRateHz + at);
      for (; !is_idle(second_) && static_cast<double>(played_) <= now * (1 + drift_ppm_ * 1e-6);
           played_ += kBlock) {
        canceller_.play(scene_.far_block(played_));
      }
      const auto block = std::span(samples).subspan(at, kBlock);
      canceller_.capture(block, block);
    }
    return samples;
  }

  double drift_ppm_;
  Scene scene_;
  // The suppressor would hide a filter that grows worse.
  Canceller canceller_{{.sample_rate_hz = kRateHz, .suppression = Suppression::kOff}};
  int second_ = 0;
  std::int64_t played_ = 0;
};

bool soak(int hours, double drift_ppm) {
  std::printf("%d hours at %+.0f ppm: the worst second after each event, in dB\nhour", hours,
              drift_ppm);
  for (const Event& event : kEvents) {
    std::printf(" %7s", event.name);
  }
  std::puts("  resident KiB  delay ms  drift ppm  overruns  underruns");
  Soak call(drift_ppm);
  double first_db = 0;
  long first_kib = 0;
  bool cancels = true;
  for (int hour = 1; hour <= hours; ++hour) {
    const Worst worst = call.run_hour();
    std::printf("%4d", hour);
    for (std::size_t event = 0; event < kEvents.size(); ++event) {
      if (std::isinf(worst[event])) {
        std::printf(" %7s", "-");
      } else {
        std::printf(" %7.1f", worst[event]);
      }
      cancels = cancels && worst[event] >= kEvents[event].least_db;
    }
    const Stats stats = call.stats();
    std::printf(" %13ld %9.1f %10.1f %9llu %10llu\n", resident_kib(), stats.delay_ms.value_or(NAN),
                stats.drift_ppm, static_cast<unsigned long long>(stats.overruns),
                static_cast<unsigned long long>(stats.underruns));
    std::fflush(stdout);
    if (hour == 1) {
      first_db = worst[kSteady];
      first_kib = resident_kib();
    }
    cancels = cancels && worst[kSteady] >= first_db - kAllowedLossDb;
  }
  const bool flat = resident_kib() <= first_kib + kAllowedGrowthKib;
  std::printf("cancellation %s, memory %s\n\n", cancels ? "holds" : "FALLS SHORT",
              flat ? "is flat" : "GROWS");
  return cancels && flat;
}

}  // namespace
}  // namespace unecho::testing

int main(int count, char** words) {
  using unecho::testing::soak;
  const int hours = count > 1 ? std::atoi(words[1]) : 8;
  if (hours <= unecho::testing::kIdleHour || count > 3) {
    std::fputs("usage: unecho_soak [HOURS [DRIFT_PPM]], with at least 3 hours\n", stderr);
    return 2;
  }
  if (count > 2) {
    return soak(hours, std::atof(words[2])) ? 0 : 1;
  }
  const bool fast_holds = soak(hours, 200);
  return soak(hours, -200) && fast_holds ? 0 : 1;
}
