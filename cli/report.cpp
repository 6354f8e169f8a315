#include "report.hpp"

#include <cmath>
#include <iomanip>
#include <nlohmann/json.hpp>
#include <sstream>

namespace unecho::cli {
namespace {

/// Less drift than this does no harm, and is not worth a mention.
constexpr double kNotableDriftPpm = 5;

double duration_s(const Outcome& outcome) {
  return static_cast<double>(outcome.frames) / outcome.sample_rate_hz;
}

std::string causes_of_no_echo(const Arguments& arguments) {
  std::string causes = "--far and --mic are swapped, far is silent or not what was played, ";
  if (arguments.config.delay_ms) {
    causes += "--delay-ms is wrong, ";
  } else if (arguments.config.paper) {
    causes += "the echo is delayed (--paper does not align; give --delay-ms), ";
  } else if (arguments.offline) {
    causes += "the tracks are more than 10 s apart, ";
  } else {
    causes += "the tracks were started separately (try --offline), ";
  }
  return causes + "or headphones were worn";
}

/// Adding zero turns -0 into 0.
double two_decimals(double value) { return std::round(value * 100) / 100 + 0.0; }

}  // namespace

std::string summary_line(const Arguments& arguments, const Outcome& outcome) {
  const Stats& stats = outcome.stats;
  std::ostringstream line;
  line << std::fixed << std::setprecision(1) << arguments.out << ": " << duration_s(outcome)
       << " s, ";
  if (!stats.echo_found) {
    line << "no echo of the far signal was found. Likely causes: " << causes_of_no_echo(arguments);
    return line.str();
  }
  line << "echo reduced by " << stats.echo_reduction_db << " dB" << std::setprecision(0);
  if (stats.delay_ms) {
    line << ", delay " << *stats.delay_ms << " ms";
  }
  if (std::abs(stats.drift_ppm) >= kNotableDriftPpm) {
    line << ", drift " << std::showpos << stats.drift_ppm << " ppm";
  }
  return line.str();
}

std::string json_line(const Arguments& arguments, const Outcome& outcome) {
  using Json = nlohmann::ordered_json;
  const Stats& stats = outcome.stats;
  Json json;
  json["far"] = arguments.far.path;
  json["mic"] = arguments.mic.path;
  json["out"] = arguments.out;
  json["method"] = arguments.method;
  json["sample_rate_hz"] = outcome.sample_rate_hz;
  json["channels"] = outcome.channels;
  json["frames"] = outcome.frames;
  json["duration_s"] = duration_s(outcome);
  json["delay_ms"] = stats.delay_ms ? Json(two_decimals(*stats.delay_ms)) : Json();
  json["drift_ppm"] = two_decimals(stats.drift_ppm);
  json["echo_reduction_db"] = two_decimals(stats.echo_reduction_db);
  json["echo_present"] = stats.echo_present;
  json["echo_found"] = stats.echo_found;
  json["non_finite_samples"] = stats.non_finite_samples;
  json["warnings"] = outcome.warnings;
  json["summary"] = summary_line(arguments, outcome);
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace unecho::cli
