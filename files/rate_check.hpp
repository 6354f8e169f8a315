#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "unecho/unecho.hpp"

namespace unecho::files {

/// What an input says of itself.
struct TrackLabel {
  std::string name;
  int sample_rate_hz = 0;
  std::optional<std::int64_t> frames{};
};

/// A warning that names the likely true rate, if a run suggests that one input's is mislabelled.
[[nodiscard]] std::optional<std::string> suspect_rate(const TrackLabel& far, const TrackLabel& mic,
                                                      const Stats& stats);

}  // namespace unecho::files
