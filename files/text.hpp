#pragma once

#include <iomanip>
#include <sstream>

namespace unecho::files {

/// The parts in a row, with one decimal for those that are not whole numbers.
std::string text(const auto&... parts) {
  std::ostringstream row;
  ((row << std::fixed << std::setprecision(1)) << ... << parts);
  return row.str();
}

}  // namespace unecho::files
