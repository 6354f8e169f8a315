#include "rate_check.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace unecho::files {
namespace {

constexpr std::array kCommonRatesHz{8000,  11025, 12000, 16000, 22050, 24000,
                                    32000, 44100, 48000, 88200, 96000};

/// Real clocks are within a few hundred ppm of each other.
constexpr double kImpossibleDriftPpm = 1000;
/// So a drift gives the true rate to about that much.
constexpr double kDriftTolerance = 500e-6;
/// Recorders start and stop a little apart. The closest common rates differ by 8 %.
constexpr double kLengthTolerance = 0.01;
/// A label this close to a common rate may be that rate rounded, as 11000 is 11025.
constexpr double kRoundingTolerance = 0.02;

std::optional<int> common_rate_near(double rate_hz, double tolerance) {
  for (const int common : kCommonRatesHz) {
    if (std::abs(rate_hz / common - 1) <= tolerance) {
      return common;
    }
  }
  return std::nullopt;
}

std::string relabelled(const TrackLabel& track, double rate_hz) {
  return track.name + " is really at " + std::to_string(std::lround(rate_hz)) + " Hz, not " +
         std::to_string(track.sample_rate_hz);
}

/// far's label makes it `stretch` times too long for mic, and either label may be to blame. Names
/// the common rates that would mend that, or is empty.
std::string common_explanations(const TrackLabel& far, const TrackLabel& mic, double stretch,
                                double tolerance) {
  std::string text;
  const auto add = [&](const TrackLabel& track, double factor) {
    const auto rate_hz = common_rate_near(track.sample_rate_hz * factor, tolerance);
    if (rate_hz && std::abs(factor - 1) > 2 * tolerance) {
      text += (text.empty() ? "" : ", or ") + relabelled(track, *rate_hz);
    }
  };
  add(far, stretch);
  add(mic, 1 / stretch);
  return text;
}

std::string blame_drift(const TrackLabel& far, const TrackLabel& mic, double drift_ppm) {
  const double stretch = 1 + 1e-6 * drift_ppm;
  std::string causes = common_explanations(far, mic, stretch, kDriftTolerance);
  if (causes.empty()) {
    causes = relabelled(far, far.sample_rate_hz * stretch) + ", or " +
             relabelled(mic, mic.sample_rate_hz / stretch);
  }
  return "a sample rate is mislabelled, as no real clock drifts by " +
         std::to_string(std::lround(std::abs(drift_ppm))) + " ppm: probably " + causes;
}

std::optional<std::string> blame_rounding(const TrackLabel& far, const TrackLabel& mic) {
  if (far.sample_rate_hz == mic.sample_rate_hz) {  // an error that both share does no harm
    return std::nullopt;
  }
  for (const TrackLabel* track : {&far, &mic}) {
    const auto common_hz = common_rate_near(track->sample_rate_hz, kRoundingTolerance);
    if (common_hz && *common_hz != track->sample_rate_hz) {
      return "a sample rate may be mislabelled, as it is unusual: perhaps " +
             relabelled(*track, *common_hz);
    }
  }
  return std::nullopt;
}

std::optional<std::string> blame_lengths(const TrackLabel& far, const TrackLabel& mic) {
  const double far_s = static_cast<double>(far.frames.value_or(0)) / far.sample_rate_hz;
  const double mic_s = static_cast<double>(mic.frames.value_or(0)) / mic.sample_rate_hz;
  if (far_s == 0 || mic_s == 0) {
    return std::nullopt;
  }
  const std::string causes = common_explanations(far, mic, far_s / mic_s, kLengthTolerance);
  if (causes.empty()) {
    return std::nullopt;
  }
  return "a sample rate may be mislabelled: the tracks would be equally long if " + causes;
}

}  // namespace

std::optional<std::string> suspect_rate(const TrackLabel& far, const TrackLabel& mic,
                                        const Stats& stats) {
  if (!stats.echo_found) {
    const auto by_lengths = blame_lengths(far, mic);
    return by_lengths ? by_lengths : blame_rounding(far, mic);
  }
  if (std::abs(stats.drift_ppm) > kImpossibleDriftPpm) {
    return blame_drift(far, mic, stats.drift_ppm);
  }
  return std::nullopt;
}

}  // namespace unecho::files
