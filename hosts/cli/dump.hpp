// The inner signals of a run as CSV, with a row for each piece of output.
#pragma once

#include <span>
#include <string>

#include "unecho/unecho.hpp"

namespace unecho::cli {

[[nodiscard]] std::string dump_header();

/// `mic` and `out` are the audio that ends at `time_s`.
[[nodiscard]] std::string dump_row(double time_s, std::span<const float> mic,
                                   std::span<const float> out, const Stats& stats);

}  // namespace unecho::cli
