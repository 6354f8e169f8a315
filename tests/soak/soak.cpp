// A call of many hours through `play` and `capture`, with two clocks, silences, mutes, double talk
// and path changes. Every hour holds the same events, so that hours can be compared.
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

constexpr double kAllowedLossDb = 1;
constexpr double kLeastReductionDb = 20;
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
    constexpr std::int64_t kMargin = 64;  // for the interpolation, and a second's drift
    const double start = (second * (1 + drift_ppm * 1e-6) - kDelayS) * kRateHz;
    const std::int64_t first = static_cast<std::int64_t>(start) - kMargin;
    Signal echo(kRateHz + 2 * kMargin);
    for (std::int64_t i = std::max<std::int64_t>(-first, 0); i < std::ssize(echo); ++i) {
      echo[i] = echo_[(first + i) % std::ssize(echo_)];
    }
    echo = delayed(echo, static_cast<double>(first) - start, drift_ppm);

    Signal mic = noise(kRateHz, 2e-4F, second);
    for (std::size_t i = 0; i < mic.size(); ++i) {
      const float voice = kDoubleTalk.holds(second) ? near_[second % 60 * kRateHz + i] : 0;
      mic[i] = kMuted.holds(second) ? 0 : mic[i] + echo[i] + voice;
    }
    return mic;
  }

 private:
  Signal far_;
  Signal near_;
  Signal echo_;
};

double energy(const Signal& signal) {
  return std::inner_product(signal.begin(), signal.end(), signal.begin(), 0.0);
}

long resident_kib() {
  long pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE) / 1024;
}

struct Hour {
  double reduction_db;
  long resident_kib;
};

class Soak {
 public:
  explicit Soak(double drift_ppm) : drift_ppm_(drift_ppm) {}

  /// The reduction is over all seconds without the near talker, those after an event included.
  Hour run_hour() {
    double mic_energy = 0;
    double out_energy = 0;
    for (const int end = second_ + kHourS; second_ < end; ++second_) {
      const Signal mic = scene_.mic_second(second_, drift_ppm_);
      const Signal out = run_second(mic);
      // The output of the second after double talk begins with the last of the voice.
      if (!kDoubleTalk.holds(second_) && !kDoubleTalk.holds(second_ + kRoundS - 1)) {
        mic_energy += energy(mic);
        out_energy += energy(out);
      }
    }
    return {10 * std::log10(mic_energy / out_energy), resident_kib()};
  }

  [[nodiscard]] Stats stats() const { return canceller_.stats(); }

 private:
  Signal run_second(Signal samples) {
    for (std::int64_t at = 0; at < kRateHz; at += kBlock) {
      const auto now = static_cast<double>(std::int64_t{second_} * kRateHz + at);
      for (; static_cast<double>(played_) <= now * (1 + drift_ppm_ * 1e-6); played_ += kBlock) {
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
  std::printf(
      "%d hours at %+.0f ppm\nhour  reduction dB  resident KiB  delay ms  drift ppm  overruns  "
      "underruns\n",
      hours, drift_ppm);
  Soak call(drift_ppm);
  Hour first{};
  Hour last{};
  for (int hour = 1; hour <= hours; ++hour) {
    last = call.run_hour();
    first = hour == 1 ? last : first;
    const Stats stats = call.stats();
    std::printf("%4d %13.2f %13ld %9.1f %10.1f %9llu %10llu\n", hour, last.reduction_db,
                last.resident_kib, stats.delay_ms.value_or(NAN), stats.drift_ppm,
                static_cast<unsigned long long>(stats.overruns),
                static_cast<unsigned long long>(stats.underruns));
    std::fflush(stdout);
  }
  const bool cancels =
      last.reduction_db >= std::max(first.reduction_db - kAllowedLossDb, kLeastReductionDb);
  const bool flat = last.resident_kib <= first.resident_kib + kAllowedGrowthKib;
  std::printf("cancellation %s, memory %s\n\n", cancels ? "holds" : "FALLS SHORT",
              flat ? "is flat" : "GROWS");
  return cancels && flat;
}

}  // namespace
}  // namespace unecho::testing

int main(int count, char** words) {
  using unecho::testing::soak;
  const int hours = count > 1 ? std::atoi(words[1]) : 8;
  if (hours < 2 || count > 3) {
    std::fputs("usage: unecho_soak [HOURS [DRIFT_PPM]], with at least 2 hours\n", stderr);
    return 2;
  }
  if (count > 2) {
    return soak(hours, std::atof(words[2])) ? 0 : 1;
  }
  const bool fast_holds = soak(hours, 200);
  return soak(hours, -200) && fast_holds ? 0 : 1;
}
