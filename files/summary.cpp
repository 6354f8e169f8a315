#include "summary.hpp"

#include <algorithm>
#include <cmath>

#include "text.hpp"

namespace unecho::files {
namespace {

/// Less drift than this does no harm, and is not worth a mention.
constexpr double kNotableDriftPpm = 5;
/// Less than this would be printed as 0.0 s.
constexpr double kNotableS = 0.05;
/// Echo that returns within a pause between words belongs to the same stretch.
constexpr double kSameStretchS = 1;
/// Cancelling has failed if echo was audible for this long, and fell by less than this in all.
constexpr double kFailedS = 1, kFailedDb = 10;
/// With less reduction, what seemed an echo may be held vowels that match between swapped tracks.
constexpr double kNoReductionDb = 1;

std::string cause_in_timing(const Outcome& outcome, const OptionNames& names) {
  if (outcome.config.delay_ms) return text(names.delay_ms, " is wrong");
  if (outcome.config.paper) {
    return text("the echo is delayed (", names.paper, " does not align; give ", names.delay_ms,
                ")");
  }
  return outcome.mode == Mode::kOffline
             ? "the tracks are more than 10 s apart (trim the one that starts first)"
             : text("the tracks were started separately, or one lost audio (try ", names.offline,
                    ")");
}

std::string at_mic(const Outcome& outcome, int number) {
  return outcome.mic_names.empty() ? "" : " on " + outcome.mic_names.at(number - 1);
}

}  // namespace

std::string summarise(const Outcome& outcome, const OptionNames& names) {
  const Stats& stats = outcome.stats;
  std::string line = text(outcome.duration_s(), " s, ");
  if (!stats.echo_found) {
    return text(line, "no echo of the far signal was found. Likely causes: ", names.far, " and ",
                names.mic, " are swapped, far is silent or not what was played, ",
                cause_in_timing(outcome, names), ", or headphones were worn");
  }
  line += stats.overall_reduction_db == 0
              ? "echo found, but no single talk to measure its reduction in"
              : text(stats.overall_reduction_db > 0 ? "echo reduced by " : "echo increased by ",
                     std::abs(stats.overall_reduction_db), " dB", at_mic(outcome, stats.worst_mic),
                     outcome.mic_names.empty() ? ""
                     : outcome.config.beamform ? " (the beam's reference)"
                                               : " (the worst)");
  if (stats.echo_left_s >= kNotableS) {
    line += text(", but left audible for ", stats.echo_left_s, " s");
    if (const auto at_s = outcome.most_echo_left_at_s) {
      line += text(" (longest around ", std::lround(*at_s), " s)");
    }
  }
  if (stats.delay_ms) line += text(", delay ", std::lround(*stats.delay_ms), " ms");
  if (stats.second_echo) line += ", a second loudspeaker";
  if (std::abs(stats.drift_ppm) >= kNotableDriftPpm) {
    line += text(", drift ", std::showpos, std::lround(stats.drift_ppm), " ppm");
  }
  if (stats.overall_reduction_db != 0 && std::abs(stats.overall_reduction_db) < kNoReductionDb) {
    line += text(". Are ", names.far, " and ", names.mic, " swapped?");
  }
  return line;
}

std::vector<std::string> echo_warnings(const Outcome& outcome, const OptionNames& names) {
  const Stats& stats = outcome.stats;
  std::vector<std::string> warnings;
  for (const auto& [seconds, when] :
       {std::pair{stats.echo_early_s, "before"}, {stats.echo_late_s, "too long after"}}) {
    if (seconds < kNotableS) continue;
    warnings.push_back(text("for ", seconds, " s the echo came ", when,
                            " its far signal, and was not cancelled: probably ",
                            cause_in_timing(outcome, names)));
  }
  if (stats.echo_found && stats.mic_clipped_s >= kNotableS) {
    warnings.push_back(text("mic clips", at_mic(outcome, outcome.most_clipped_mic), " for ",
                            stats.mic_clipped_s,
                            " s, which harms the voice and leaves echo: "
                            "lower its gain or the loudspeaker's volume"));
  }
  if (warnings.empty() && stats.echo_left_s >= kFailedS && stats.overall_reduction_db < kFailedDb) {
    warnings.push_back(
        text("most of the echo", at_mic(outcome, stats.worst_mic),
             " was not cancelled: check that far holds all that was played, and turn "
             "off any gain control, noise filter or echo canceller in the recorder"));
  }
  return warnings;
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
