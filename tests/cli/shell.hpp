// The system's shell: sh, or cmd.exe on Windows.
#pragma once

#include <string>

namespace unecho::testing::command_test {

/// Runs `script`, in which `unecho` is the command and `cancel` is `unecho cancel`. Its output goes
/// to ../stdout and its messages to ../stderr. Returns its exit status.
int run_in_shell(const std::string& script);

/// The same, with `input` coming through a pipe.
int run_in_shell(const std::string& script, const std::string& input);

/// What `script` writes to a pipe. Its messages go to ../stderr.
std::string piped_from_shell(const std::string& script);

}  // namespace unecho::testing::command_test
