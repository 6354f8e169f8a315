#pragma once

#include <string>
#include <vector>

namespace unecho::files {

/// Takes the arguments of `main`, and returns those after the program's name as the rest of this
/// folder takes names: as they are on POSIX, and as UTF-8 on Windows. From now on, the terminal
/// shows such names properly.
[[nodiscard]] std::vector<std::string> start_command(int count, const char* const* words);

}  // namespace unecho::files
