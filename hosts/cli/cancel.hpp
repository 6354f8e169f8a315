#pragma once

#include "arguments.hpp"
#include "report.hpp"

namespace unecho::cli {

/// Reads the inputs, cancels the echo and writes the output. Throws std::invalid_argument for a bad
/// option, and another std::exception for a bad file.
[[nodiscard]] Outcome cancel(const Arguments& arguments);

}  // namespace unecho::cli
