#include "summary.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <sstream>

namespace unecho::files {
namespace {

/// Less drift than this does no harm, and is not worth a mention.
constexpr double kNotableDriftPpm = 5;
/// Less than this would be printed as 0.0 s.
constexpr double kNotableEchoLeftS = 0.05;
/// Echo that returns within a pause between words belongs to the same stretch.
constexpr double kSameStretchS = 1;

std::string causes_of_no_echo(const Outcome& outcome, const OptionNames& names) {
  std::ostringstream causes;
  if (outcome.rate_is_suspect) {
    causes << "a sample rate is mislabelled, ";
  }
  causes << names.far << " and " << names.mic
         << " are swapped, far is silent or not what was played, ";
  if (outcome.config.delay_ms) {
    causes << names.delay_ms << " is wrong, ";
  } else if (outcome.config.paper) {
    causes << "the echo is delayed (" << names.paper << " does not align; give " << names.delay_ms
           << "), ";
  } else if (outcome.mode == Mode::kOffline) {
    causes << "the tracks are more than 10 s apart, ";
  } else {
    causes << "the tracks were started separately (try " << names.offline << "), ";
  }
  return causes.str() + "or headphones were worn";
}

}  // namespace

std::string summarise(const Outcome& outcome, const OptionNames& names) {
  const Stats& stats = outcome.stats;
  std::ostringstream line;
  line << std::fixed << std::setprecision(1) << outcome.duration_s() << " s, ";
  if (!stats.echo_found) {
    line << "no echo of the far signal was found. Likely causes: "
         << causes_of_no_echo(outcome, names);
    return line.str();
  }
  if (stats.overall_reduction_db == 0) {
    line << "echo found, but no single talk to measure its reduction in";
  } else {
    line << (stats.overall_reduction_db > 0 ? "echo reduced by " : "echo increased by ")
         << std::abs(stats.overall_reduction_db) << " dB";
  }
  if (stats.echo_left_s >= kNotableEchoLeftS) {
    line << ", but left audible for " << stats.echo_left_s << " s";
    if (outcome.most_echo_left_at_s) {
      line << " (longest around " << std::lround(*outcome.most_echo_left_at_s) << " s)";
    }
  }
  line << std::setprecision(0);
  if (stats.delay_ms) {
    line << ", delay " << *stats.delay_ms << " ms";
  }
  if (stats.second_echo) {
    line << ", a second loudspeaker";
  }
  if (std::abs(stats.drift_ppm) >= kNotableDriftPpm) {
    line << ", drift " << std::showpos << stats.drift_ppm << " ppm";
  }
  return line.str();
}

void EchoLeftFinder::observe(double now_s, double echo_left_s) {
  const double added_s = echo_left_s - total_s_;
  if (added_s <= 0) {  // with several microphones, the total may be another's for a while
    return;
  }
  total_s_ = echo_left_s;
  if (latest_.left_s == 0 || now_s - added_s - latest_.end_s > kSameStretchS) {
    latest_ = {.begin_s = std::max(0.0, now_s - added_s)};
  }
  latest_.end_s = now_s;
  latest_.left_s += added_s;
  if (latest_.left_s > longest_.left_s) {
    longest_ = latest_;
  }
}

std::optional<double> EchoLeftFinder::most_at_s() const {
  return longest_.left_s > 0 ? std::optional((longest_.begin_s + longest_.end_s) / 2)
                             : std::nullopt;
}

}  // namespace unecho::files
