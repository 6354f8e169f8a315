#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "unecho/unecho.hpp"

namespace unecho::files {

/// How a run went.
struct Outcome {
  Config config;  ///< With the inputs' rates and channel counts.
  Mode mode = Mode::kCausal;
  std::int64_t frames = 0;
  Stats stats;
  std::optional<double> most_echo_left_at_s{};  ///< The middle of the longest stretch of it.
  bool rate_is_suspect = false;
  std::vector<std::string> warnings{};

  [[nodiscard]] double duration_s() const {
    return static_cast<double>(frames) / config.sample_rate_hz;
  }
};

}  // namespace unecho::files
