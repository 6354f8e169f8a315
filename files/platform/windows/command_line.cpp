#include "platform/command_line.hpp"

#include "platform/windows/win32.hpp"

// This must follow windows.h.
#include <shellapi.h>

namespace unecho::files {
namespace {

/// While it lives, the console takes UTF-8 and escape sequences. The shell gets it back as it was.
class Console {
 public:
  Console() {
    SetConsoleOutputCP(CP_UTF8);
    if (GetConsoleMode(handle_, &mode_)) {
      SetConsoleMode(handle_, mode_ | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
    }
  }
  ~Console() {
    SetConsoleMode(handle_, mode_);
    SetConsoleOutputCP(code_page_);
  }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

 private:
  HANDLE handle_ = GetStdHandle(STD_ERROR_HANDLE);
  UINT code_page_ = GetConsoleOutputCP();
  DWORD mode_ = 0;
};

}  // namespace

// The words of `main` have lost the letters that the user's code page lacks.
std::vector<std::string> start_command(int /*count*/, const char* const* /*words*/) {
  static const Console console;
  int count = 0;
  wchar_t** const wide = CommandLineToArgvW(GetCommandLineW(), &count);
  std::vector<std::string> words;
  for (int index = 1; index < count; ++index) {
    words.push_back(win32::to_utf8(wide[index]));
  }
  LocalFree(wide);
  return words;
}

}  // namespace unecho::files
