#include "rate_check.hpp"

#include <array>
#include <cmath>

#include "text.hpp"

namespace unecho::files {
namespace {

constexpr std::array kCommonRatesHz{8000,  11025, 12000, 16000, 22050, 24000,
                                    32000, 44100, 48000, 88200, 96000};

/// A drift gives the true rate to about this much.
constexpr double kDriftTolerance = 500e-6;
/// Recorders start and stop a little apart. The closest common rates differ by 8 %.
constexpr double kLengthTolerance = 0.01;
/// A label this close to a common rate may be that rate rounded, as 11000 is 11025.
constexpr double kRoundingTolerance = 0.02;

/// `rate_hz` itself, rounded, if there is no `tolerance`. Zero if no common rate is within it.
int common_rate_near(double rate_hz, double tolerance) {
  for (const int common : kCommonRatesHz) {
    if (std::abs(rate_hz / common - 1) <= tolerance) return common;
  }
  return tolerance > 0 ? 0 : static_cast<int>(std::lround(rate_hz));
}

/// far's label makes it `stretch` times too long for mic, and either label may be to blame.
TrueRates explain(const TrackLabel& far, const TrackLabel& mic, double stretch, double tolerance) {
  TrueRates rates{far.sample_rate_hz, mic.sample_rate_hz, ""};
  const auto blame = [&](const TrackLabel& track, double factor, int& true_hz) {
    const int rate_hz = common_rate_near(track.sample_rate_hz * factor, tolerance);
    if (rate_hz == 0 || rate_hz == track.sample_rate_hz) return;
    if (rates.words.empty()) true_hz = rate_hz;
    rates.words += text(rates.words.empty() ? "" : ", or ", track.name, " is really at ", rate_hz,
                        " Hz, not ", track.sample_rate_hz);
  };
  blame(far, stretch, rates.far_hz);
  blame(mic, 1 / stretch, rates.mic_hz);
  return rates;
}

}  // namespace

std::vector<TrueRates> likely_rates(const TrackLabel& far, const TrackLabel& mic) {
  std::vector<TrueRates> all;
  if (far.duration_s > 0 && mic.duration_s > 0 &&
      std::abs(far.duration_s / mic.duration_s - 1) > 2 * kLengthTolerance) {
    all.push_back(explain(far, mic, far.duration_s / mic.duration_s, kLengthTolerance));
  }
  if (far.sample_rate_hz != mic.sample_rate_hz) {  // An error that both share does no harm.
    all.push_back(explain(far, mic, 1, kRoundingTolerance));
  }
  std::erase_if(all, [](const TrueRates& rates) { return rates.words.empty(); });
  return all;
}

TrueRates rates_behind(double drift_ppm, const TrackLabel& far, const TrackLabel& mic) {
  const TrueRates common = explain(far, mic, 1 + 1e-6 * drift_ppm, kDriftTolerance);
  return common.words.empty() ? explain(far, mic, 1 + 1e-6 * drift_ppm, 0) : common;
}

}  // namespace unecho::files
