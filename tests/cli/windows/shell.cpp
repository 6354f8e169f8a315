#include "cli/shell.hpp"

#include <cstdio>
#include <cstdlib>
#include <mutex>

#include "cli/command.hpp"
#include "cli/windows/win32.hpp"

namespace unecho::testing::command_test {

/// The command is built in the same folder as this program, which goes to the front of PATH.
void put_command_on_path() {
  std::wstring program(32768, L'\0');
  program.resize(GetModuleFileNameW(nullptr, program.data(), static_cast<DWORD>(program.size())));
  const std::wstring path = fs::path(program).parent_path().wstring() + L';' + _wgetenv(L"PATH");
  _wputenv_s(L"PATH", path.c_str());
}

std::wstring with_names(std::string script) {
  static std::once_flag once;
  std::call_once(once, put_command_on_path);
  if (script.starts_with("cancel")) {
    script.insert(0, "unecho ");
  }
  return utf8_path(script + R"( 2>..\stderr)").wstring();
}

/// Adds a redirection, unless the script has its own.
std::string redirected(const std::string& script, char arrow, const std::string& file) {
  return script.find(arrow) == std::string::npos ? script + ' ' + arrow + file : script;
}

int run_in_shell(const std::string& script) {
  fs::remove("../stdout");
  return _wsystem(
      with_names(redirected(redirected(script, '<', "NUL"), '>', R"(..\stdout)")).c_str());
}

int run_in_shell(const std::string& script, const std::string& input) {
  std::FILE* pipe = _wpopen(with_names(script + R"( >..\stdout)").c_str(), L"wb");
  std::fwrite(input.data(), 1, input.size(), pipe);
  return _pclose(pipe);
}

std::string piped_from_shell(const std::string& script) {
  std::FILE* pipe = _wpopen(with_names(script).c_str(), L"rb");
  std::string bytes;
  for (int byte = 0; (byte = std::fgetc(pipe)) != EOF;) {
    bytes += static_cast<char>(byte);
  }
  _pclose(pipe);
  return bytes;
}

}  // namespace unecho::testing::command_test
