#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "arguments.hpp"
#include "unecho/unecho.hpp"

namespace unecho::cli {

/// How a run went.
struct Outcome {
  int sample_rate_hz = 0;
  int channels = 0;
  std::int64_t frames = 0;
  Stats stats;
  std::vector<std::string> warnings;
};

/// One line for people.
[[nodiscard]] std::string summary_line(const Arguments& arguments, const Outcome& outcome);

/// One line for programs. Bytes of a file name that are not UTF-8 become U+FFFD.
[[nodiscard]] std::string json_line(const Arguments& arguments, const Outcome& outcome);

}  // namespace unecho::cli
