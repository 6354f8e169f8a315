#include "dump.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

#include "unecho/options.hpp"

namespace unecho::cli {
namespace {

constexpr double kSilencePower = 1e-12;  // -120 dB

/// NaN and infinite samples count as silence, as they do for the canceller.
double level_db(std::span<const float> samples) {
  double energy = 0;
  for (const double sample : samples) energy += std::isfinite(sample) ? sample * sample : 0;
  return 10 * std::log10(std::max(energy / samples.size(), kSilencePower));
}

}  // namespace

std::string dump_header() {
  std::string line = "time_s,mic_db,out_db";
  for (const Statistic& statistic : kStatistics) line.append(",").append(statistic.name);
  return line + '\n';
}

std::string dump_row(double time_s, std::span<const float> mic, std::span<const float> out,
                     const Stats& stats) {
  std::string line;
  const auto add = [&line](std::optional<double> value, int decimals) {
    std::array<char, 32> number{};  // Adding zero turns -0 into 0.
    if (value) std::snprintf(number.data(), number.size(), "%.*f", decimals, *value + 0.0);
    line.append(number.data()) += ',';
  };
  add(time_s, 4);
  add(level_db(mic), 1);
  add(level_db(out), 1);
  for (const Statistic& statistic : kStatistics) add(statistic.get(stats), statistic.decimals);
  line.back() = '\n';
  return line;
}

}  // namespace unecho::cli
