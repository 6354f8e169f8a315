// What a person is told of a run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "unecho/unecho.hpp"

namespace unecho::files {

/// How a front end spells the options that a message may name.
struct OptionNames {
  const char *far, *mic, *delay_ms, *paper, *offline;
};

struct Outcome {
  Config config;  ///< With the rates and channel counts that the inputs state.
  Mode mode = Mode::kCausal;
  std::int64_t frames = 0;
  Stats stats;
  std::optional<double> most_echo_left_at_s{};  ///< The middle of the longest stretch of it.
  std::vector<std::string> mic_names{};         ///< Such as "channel 2", if there are several.
  int most_clipped_mic = 1;
  std::vector<std::string> warnings{};
  std::string refusal{};  ///< Why a run on a pipe has failed, though all of its output was written.

  [[nodiscard]] double duration_s() const { return 1.0 * frames / config.sample_rate_hz; }
};

[[nodiscard]] std::string summarise(const Outcome& outcome, const OptionNames& names);

/// Why echo stayed, and what to do about it.
[[nodiscard]] std::vector<std::string> echo_warnings(const Outcome& outcome,
                                                     const OptionNames& names);

/// Finds when most echo was left, from the growth of `Stats::echo_left_s`.
class EchoLeftFinder {
 public:
  void observe(double now_s, double echo_left_s);

  /// The middle of the longest stretch, or nothing if no echo was left.
  [[nodiscard]] std::optional<double> most_at_s() const;

 private:
  struct Stretch {
    double begin_s = 0, end_s = 0, left_s = 0;
  } latest_, longest_;
  double total_s_ = 0;
};

}  // namespace unecho::files
