#include "report.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "summary.hpp"

namespace unecho::cli {
namespace {

constexpr files::OptionNames kFlags{.far = "--far",
                                    .mic = "--mic",
                                    .delay_ms = "--delay-ms",
                                    .paper = "--paper",
                                    .offline = "--offline"};

/// Adding zero turns -0 into 0.
double two_decimals(double value) { return std::round(value * 100) / 100 + 0.0; }

}  // namespace

std::string summary_line(const Arguments& arguments, const Outcome& outcome) {
  return arguments.out + ": " + files::summarise(outcome, kFlags);
}

std::string json_line(const Arguments& arguments, const Outcome& outcome) {
  using Json = nlohmann::ordered_json;
  const Stats& stats = outcome.stats;
  Json json;
  json["far"] = arguments.far.path;
  json["mic"] = arguments.mic.path;
  json["out"] = arguments.out;
  json["method"] = arguments.method;
  json["sample_rate_hz"] = outcome.config.sample_rate_hz;
  json["channels"] = outcome.config.mic_channels;
  json["frames"] = outcome.frames;
  json["duration_s"] = outcome.duration_s();
  json["delay_ms"] = stats.delay_ms ? Json(two_decimals(*stats.delay_ms)) : Json();
  json["drift_ppm"] = two_decimals(stats.drift_ppm);
  json["echo_reduction_db"] = two_decimals(stats.echo_reduction_db);
  json["overall_reduction_db"] = two_decimals(stats.overall_reduction_db);
  json["echo_left_s"] = two_decimals(stats.echo_left_s);
  json["echo_present"] = stats.echo_present;
  json["echo_found"] = stats.echo_found;
  json["second_echo"] = stats.second_echo;
  json["non_finite_samples"] = stats.non_finite_samples;
  json["warnings"] = outcome.warnings;
  json["summary"] = summary_line(arguments, outcome);
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace unecho::cli
