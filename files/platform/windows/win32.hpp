// What the files of this folder share: handles, errors and names in the terms of Windows.
#pragma once

#include <windows.h>

#include <memory>
#include <string>
#include <string_view>

#include "platform/file.hpp"

namespace unecho::files::win32 {

struct HandleCloser {
  void operator()(HANDLE handle) const { CloseHandle(handle); }
};

/// Null where Windows gives INVALID_HANDLE_VALUE.
using Handle = std::unique_ptr<void, HandleCloser>;

/// Others may do anything with a file that is open here, as on POSIX.
inline constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

/// Throws a std::runtime_error of "`what`: " and the system's words for `error`.
[[noreturn]] void throw_error(const std::string& what, DWORD error);

[[nodiscard]] std::wstring to_wide(std::string_view utf8);
[[nodiscard]] std::string to_utf8(std::wstring_view wide);

/// The absolute form of `path`, in which it may be longer than MAX_PATH.
[[nodiscard]] std::wstring full_path(const std::string& path);

/// A handle, or the reason why there is none.
struct Opened {
  explicit Opened(HANDLE result)
      : handle(result == INVALID_HANDLE_VALUE ? nullptr : result), error(GetLastError()) {}

  Handle handle;
  DWORD error;
};

[[nodiscard]] Opened open(const std::wstring& path, DWORD access, DWORD disposition,
                          DWORD flags = 0, SECURITY_ATTRIBUTES* security = nullptr);

/// As `open`, but a failure throws "`failure`: " and its cause.
[[nodiscard]] Handle open_or_throw(const std::string& path, DWORD access, DWORD disposition,
                                   const std::string& failure);

/// Opens `path` only to ask about it. It may be a folder.
[[nodiscard]] Opened examine(const std::wstring& path);

/// A name that no file is likely to have.
[[nodiscard]] std::wstring random_name(std::wstring_view prefix);

[[nodiscard]] File adopt(Handle handle, std::string name);
[[nodiscard]] HANDLE handle_of(const File& file);

/// A copy of STD_INPUT_HANDLE or STD_OUTPUT_HANDLE.
[[nodiscard]] File standard_stream(DWORD which);
[[nodiscard]] const char* standard_stream_name(DWORD which);
[[nodiscard]] bool is_console(DWORD which);

}  // namespace unecho::files::win32
