#include "platform/command_line.hpp"

#include <algorithm>

namespace unecho::files {

std::vector<std::string> start_command(int count, const char* const* words) {
  return {words + std::min(count, 1), words + count};
}

}  // namespace unecho::files
