#pragma once

#include <string>

#include "arguments.hpp"
#include "summary.hpp"

namespace unecho::cli {

using files::Outcome;

/// One line for people.
[[nodiscard]] std::string summary_line(const Arguments& arguments, const Outcome& outcome);

/// One line for programs. Bytes of a file name that are not UTF-8 become U+FFFD.
[[nodiscard]] std::string json_line(const Arguments& arguments, const Outcome& outcome);

}  // namespace unecho::cli
