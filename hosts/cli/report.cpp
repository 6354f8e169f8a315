#include "report.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "summary.hpp"
#include "unecho/options.hpp"

namespace unecho::cli {
namespace {

/// Adding zero turns -0 into 0.
double two_decimals(double value) { return std::round(value * 100) / 100 + 0.0; }

}  // namespace

std::string summary_line(const Arguments& arguments, const Outcome& outcome) {
  return arguments.out + ": " + files::summarise(outcome, kFlags);
}

std::string json_line(const Arguments& arguments, const Outcome& outcome) {
  using Json = nlohmann::ordered_json;
  Json json;
  json["far"] = arguments.far_path;
  json["mic"] = arguments.mic_path;
  json["out"] = arguments.out;
  json["method"] = kMethodNames[static_cast<int>(arguments.config.method)];
  json["sample_rate_hz"] = outcome.config.sample_rate_hz;
  json["channels"] = out_channels(outcome.config);
  json["frames"] = outcome.frames;
  json["duration_s"] = outcome.duration_s();
  for (const Statistic& statistic : kStatistics) {
    if (!statistic.summary) continue;
    const auto value = statistic.get(outcome.stats);
    json[std::string(statistic.name)] = !value                                 ? Json()
                                        : statistic.kind == FieldKind::kSwitch ? Json(*value != 0)
                                        : statistic.kind == FieldKind::kReal
                                            ? Json(two_decimals(*value))
                                            : Json(std::llround(*value));
  }
  json["offline"] = outcome.mode == Mode::kOffline;
  json["warnings"] = outcome.warnings;
  json["summary"] = summary_line(arguments, outcome);
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace unecho::cli
