#include "cli/shell.hpp"

#include <sys/wait.h>

#include <cstdio>
#include <cstdlib>

namespace unecho::testing::command_test {

std::string with_names(const std::string& script) {
  return "unecho() { '" UNECHO_COMMAND "' \"$@\"; }; cancel() { unecho cancel \"$@\"; }; (" +
         script + ") 2>../stderr";
}

int run_in_shell(const std::string& script) {
  const int status = std::system((with_names(script) + " </dev/null >../stdout").c_str());
  return WEXITSTATUS(status);
}

int run_in_shell(const std::string& script, const std::string& input) {
  std::FILE* pipe = popen((with_names(script) + " >../stdout").c_str(), "w");
  std::fwrite(input.data(), 1, input.size(), pipe);
  const int status = pclose(pipe);
  return WEXITSTATUS(status);
}

std::string piped_from_shell(const std::string& script) {
  std::FILE* pipe = popen((with_names(script) + " </dev/null").c_str(), "r");
  std::string bytes;
  for (int byte = 0; (byte = std::fgetc(pipe)) != EOF;) {
    bytes += static_cast<char>(byte);
  }
  pclose(pipe);
  return bytes;
}

}  // namespace unecho::testing::command_test
