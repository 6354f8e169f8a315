#include "platform/windows/win32.hpp"

#include <io.h>

#include <array>
#include <cstdint>
#include <random>
#include <stdexcept>
#include <tuple>

namespace unecho::files::win32 {

void throw_error(const std::string& what, DWORD error) {
  std::array<wchar_t, 512> text{};
  const DWORD length =
      FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS, nullptr, error, 0,
                     text.data(), static_cast<DWORD>(text.size()), nullptr);
  std::string words = to_utf8({text.data(), length});
  words.erase(words.find_last_not_of(" .\r\n") + 1);
  throw std::runtime_error(what + ": " +
                           (words.empty() ? "error " + std::to_string(error) : words));
}

std::wstring to_wide(std::string_view utf8) {
  std::wstring wide(utf8.size(), L'\0');
  const int size = static_cast<int>(utf8.size());
  wide.resize(
      MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, utf8.data(), size, wide.data(), size));
  if (wide.empty() && !utf8.empty()) {
    throw std::runtime_error("a file name is not valid Unicode: " + std::string(utf8));
  }
  return wide;
}

std::string to_utf8(std::wstring_view wide) {
  std::string utf8(3 * wide.size(), '\0');
  utf8.resize(WideCharToMultiByte(CP_UTF8, 0, wide.data(), static_cast<int>(wide.size()),
                                  utf8.data(), static_cast<int>(utf8.size()), nullptr, nullptr));
  return utf8;
}

std::wstring full_path(const std::string& path) {
  const std::wstring given = to_wide(path);
  std::wstring full(GetFullPathNameW(given.c_str(), 0, nullptr, nullptr), L'\0');
  full.resize(
      GetFullPathNameW(given.c_str(), static_cast<DWORD>(full.size()), full.data(), nullptr));
  if (full.empty() || full.starts_with(LR"(\\?\)") || full.starts_with(LR"(\\.\)")) {
    return full;
  }
  return full.starts_with(LR"(\\)") ? LR"(\\?\UNC)" + full.substr(1) : LR"(\\?\)" + full;
}

Opened open(const std::wstring& path, DWORD access, DWORD disposition, DWORD flags,
            SECURITY_ATTRIBUTES* security) {
  return Opened(
      CreateFileW(path.c_str(), access, kShareAll, security, disposition, flags, nullptr));
}

Handle open_or_throw(const std::string& path, DWORD access, DWORD disposition,
                     const std::string& failure) {
  const std::wstring full = full_path(path);
  Opened opened = open(full, access, disposition);
  if (opened.handle) {
    return std::move(opened.handle);
  }
  const DWORD attributes = GetFileAttributesW(full.c_str());
  if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0) {
    throw std::runtime_error(failure +
                             ": it is a directory");  // Windows says that access is denied
  }
  throw_error(failure, opened.error);
}

Opened examine(const std::wstring& path) {
  return open(path, FILE_READ_ATTRIBUTES, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
}

std::wstring random_name(std::wstring_view prefix) {
  std::random_device random;
  return std::wstring(prefix) + std::to_wstring(std::uint64_t{random()} << 32 | random());
}

File adopt(Handle handle, std::string name) {
  const int descriptor = _open_osfhandle(reinterpret_cast<std::intptr_t>(handle.get()), 0);
  if (descriptor >= 0) {
    std::ignore = handle.release();
  }
  return {descriptor, std::move(name)};
}

HANDLE handle_of(const File& file) {
  return reinterpret_cast<HANDLE>(_get_osfhandle(file.descriptor()));
}

File standard_stream(DWORD which) {
  const std::string name = standard_stream_name(which);
  const std::string failure = "cannot open " + name;
  HANDLE copy = nullptr;
  if (!DuplicateHandle(GetCurrentProcess(), GetStdHandle(which), GetCurrentProcess(), &copy, 0,
                       FALSE, DUPLICATE_SAME_ACCESS)) {
    throw_error(failure, GetLastError());
  }
  return adopt(Handle(copy), name);
}

const char* standard_stream_name(DWORD which) {
  return which == STD_INPUT_HANDLE ? "standard input" : "standard output";
}

bool is_console(DWORD which) {
  DWORD mode = 0;
  return GetConsoleMode(GetStdHandle(which), &mode) != 0;
}

}  // namespace unecho::files::win32
