// The line that tells a person how a run went.
#pragma once

#include <optional>
#include <string>

#include "outcome.hpp"

namespace unecho::files {

/// How a front end spells the options that a summary may name.
struct OptionNames {
  const char* far;
  const char* mic;
  const char* delay_ms;
  const char* paper;
  const char* offline;
};

[[nodiscard]] std::string summarise(const Outcome& outcome, const OptionNames& names);

/// Finds when most echo was left, from the growth of `Stats::echo_left_s`.
class EchoLeftFinder {
 public:
  void observe(double now_s, double echo_left_s);

  /// The middle of the longest stretch, or nothing if no echo was left.
  [[nodiscard]] std::optional<double> most_at_s() const;

 private:
  struct Stretch {
    double begin_s = 0;
    double end_s = 0;
    double left_s = 0;
  };

  double total_s_ = 0;
  Stretch latest_;
  Stretch longest_;
};

}  // namespace unecho::files
