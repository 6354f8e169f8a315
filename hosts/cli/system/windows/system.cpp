#include <fcntl.h>
#include <io.h>
#include <windows.h>
// This must follow windows.h.
#include <shellapi.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdlib>

#include "system/system.hpp"

namespace unecho::cli::os {
namespace {

/// A pipe cannot be waited for with a limit, only asked.
constexpr DWORD kPipePollMs = 2;

std::atomic<bool> interrupted = false;
std::atomic<std::uint64_t> pipes_end_ms = UINT64_MAX;

std::wstring to_wide(const std::string& utf8) {
  std::wstring wide(utf8.size(), L'\0');
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, utf8.data(), utf8.size(), wide.data(), wide.size()));
  return wide;
}

std::string to_utf8(std::wstring_view wide) {
  std::string utf8(3 * wide.size(), '\0');
  utf8.resize(WideCharToMultiByte(CP_UTF8, 0, wide.data(), wide.size(), utf8.data(), utf8.size(),
                                  nullptr, nullptr));
  return utf8;
}

/// In the form that may be longer than 260 characters.
std::wstring full_path(const std::string& path) {
  std::wstring full(1 << 15, L'\0');
  full.resize(GetFullPathNameW(to_wide(path).c_str(), full.size(), full.data(), nullptr));
  if (full.starts_with(LR"(\\?\)") || full.starts_with(LR"(\\.\)")) return full;
  return full.starts_with(LR"(\\)") ? LR"(\\?\UNC)" + full.substr(1) : LR"(\\?\)" + full;
}

HANDLE handle_of(int descriptor) { return reinterpret_cast<HANDLE>(_get_osfhandle(descriptor)); }

/// Sets errno from the last error.
int failure() {
  const DWORD error = GetLastError();
  errno = error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND ? ENOENT
          : error == ERROR_ACCESS_DENIED                                 ? EACCES
          : error == ERROR_SHARING_VIOLATION                             ? EBUSY
          : error == ERROR_DISK_FULL                                     ? ENOSPC
          : error == ERROR_INVALID_NAME                                  ? EINVAL
                                                                         : EIO;
  return -1;
}

/// Unlike _wopen, this lets a file be renamed while it is open.
int open_shared(const std::string& path, DWORD access, DWORD disposition, DWORD flags = 0,
                SECURITY_ATTRIBUTES* security = nullptr) {
  const HANDLE handle = CreateFileW(full_path(path).c_str(), access,
                                    FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE,
                                    security, disposition, flags, nullptr);
  return handle == INVALID_HANDLE_VALUE
             ? failure()
             : _open_osfhandle(reinterpret_cast<std::intptr_t>(handle), 0);
}

int examine(const std::string& path) {
  return open_shared(path, FILE_READ_ATTRIBUTES, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
}

void delete_on_close(int descriptor, bool wanted) {
  FILE_DISPOSITION_INFO info{wanted};
  SetFileInformationByHandle(handle_of(descriptor), FileDispositionInfo, &info, sizeof(info));
}

/// Runs on a thread of its own. Returning false ends the program.
BOOL WINAPI on_console_event(DWORD event) {
  if (GetTickCount64() >= pipes_end_ms) return FALSE;
  interrupted = true;
  end_pipes();
  // A closing window ends the program once this returns, or after some seconds.
  if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) Sleep(INFINITE);
  return TRUE;
}

}  // namespace

// The words of `main` have lost the letters that the user's code page lacks.
std::vector<std::string> start_command(int count, const char* const* /*words*/) {
  // The console takes UTF-8 and escape sequences, and the shell gets it back as it was.
  static const UINT code_page = GetConsoleOutputCP();
  static DWORD mode = 0;
  SetConsoleOutputCP(CP_UTF8);
  if (GetConsoleMode(handle_of(kStandardError), &mode)) {
    SetConsoleMode(handle_of(kStandardError), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
  }
  std::atexit([] {
    SetConsoleMode(handle_of(kStandardError), mode);
    SetConsoleOutputCP(code_page);
  });
  wchar_t** const wide = CommandLineToArgvW(GetCommandLineW(), &count);
  std::vector<std::string> words;
  for (int index = 1; index < count; ++index) words.push_back(to_utf8(wide[index]));
  LocalFree(wide);
  return words;
}

std::optional<Status> status(const std::string& path) {
  if (_strnicmp(path.c_str(), R"(\\.\pipe\)", 9) == 0) {  // Opening it would use up its connection.
    return Status{Status::Kind::kPipe, 0, {UINT64_MAX - 1, std::hash<std::string>{}(path)}};
  }
  const int descriptor = examine(path);
  if (descriptor < 0) return std::nullopt;
  const auto found = status(descriptor);
  close(descriptor);
  return found;
}

std::optional<Status> status(int descriptor) {
  using Kind = Status::Kind;
  BY_HANDLE_FILE_INFORMATION info{};
  const DWORD type = GetFileType(handle_of(descriptor));
  if (type != FILE_TYPE_DISK || !GetFileInformationByHandle(handle_of(descriptor), &info)) {
    return Status{type == FILE_TYPE_PIPE ? Kind::kPipe : Kind::kOther, 0, {UINT64_MAX, descriptor}};
  }
  const auto joined = [](std::uint64_t high, std::uint64_t low) { return high << 32 | low; };
  return Status{
      (info.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY) != 0 ? Kind::kOther : Kind::kRegular,
      static_cast<std::int64_t>(joined(info.nFileSizeHigh, info.nFileSizeLow)),
      {info.dwVolumeSerialNumber, joined(info.nFileIndexHigh, info.nFileIndexLow)}};
}

bool is_terminal(int descriptor) {
  DWORD mode = 0;
  return GetConsoleMode(handle_of(descriptor), &mode) != 0;
}

std::string resolve(const std::string& path) {
  std::wstring found(1 << 15, L'\0');
  const int descriptor = examine(path);
  found.resize(descriptor < 0 ? 0
                              : GetFinalPathNameByHandleW(handle_of(descriptor), found.data(),
                                                          found.size(), 0));
  if (descriptor >= 0) close(descriptor);
  return to_utf8(found.empty() ? full_path(path) : found);
}

bool is_same_name(const std::string& resolved, const std::string& other) {
  return CompareStringOrdinal(to_wide(resolved).c_str(), -1, to_wide(other).c_str(), -1, TRUE) ==
         CSTR_EQUAL;
}

int open(const std::string& path, bool to_write) {
  const DWORD attributes =
      path.starts_with(R"(\\.\)") ? 0 : GetFileAttributesW(full_path(path).c_str());
  if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0) {
    errno = EISDIR;  // Windows says that access is denied.
    return -1;
  }
  return open_shared(path, to_write ? GENERIC_WRITE : GENERIC_READ, OPEN_EXISTING);
}

void close(int descriptor) { _close(descriptor); }

int create_draft(const std::string& path, const std::string& target) {
  std::vector<char> access_list(1 << 17);
  DWORD bytes = 0;
  const bool replaces =
      !target.empty() && GetFileSecurityW(full_path(target).c_str(), DACL_SECURITY_INFORMATION,
                                          access_list.data(), access_list.size(), &bytes);
  SECURITY_ATTRIBUTES security{sizeof(security), replaces ? access_list.data() : nullptr, FALSE};
  const int descriptor =
      open_shared(path, GENERIC_READ | GENERIC_WRITE | DELETE, CREATE_NEW, 0, &security);
  if (descriptor >= 0) delete_on_close(descriptor, true);
  return descriptor;
}

bool publish(int descriptor, const std::string& path, const std::string& target) {
  delete_on_close(descriptor, false);
  // Some file systems report a full disk only now.
  return (FlushFileBuffers(handle_of(descriptor)) &&
          MoveFileExW(full_path(path).c_str(), full_path(target).c_str(),
                      MOVEFILE_REPLACE_EXISTING)) ||
         failure() == 0;
}

void remove_draft(const std::string& path) { DeleteFileW(full_path(path).c_str()); }

std::int64_t read(int descriptor, std::span<char> bytes, std::optional<std::int64_t> offset) {
  const HANDLE handle = handle_of(descriptor);
  if (offset && _lseeki64(descriptor, *offset, SEEK_SET) < 0) return -1;
  DWORD count = 0;
  // Asking fails at the end of a pipe, and for anything else. Reading those does not block.
  while (!offset && PeekNamedPipe(handle, nullptr, 0, nullptr, &count, nullptr) && count == 0) {
    if (GetTickCount64() >= pipes_end_ms) return 0;
    Sleep(kPipePollMs);
  }
  if (ReadFile(handle, bytes.data(), bytes.size(), &count, nullptr)) {
    // An empty write to a pipe arrives as an empty read, and is not its end.
    return count > 0 || GetFileType(handle) != FILE_TYPE_PIPE ? count
                                                              : read(descriptor, bytes, offset);
  }
  return GetLastError() == ERROR_BROKEN_PIPE || GetLastError() == ERROR_PIPE_NOT_CONNECTED
             ? 0
             : failure();
}

std::int64_t write(int descriptor, std::span<const char> bytes,
                   std::optional<std::int64_t> offset) {
  if (offset && _lseeki64(descriptor, *offset, SEEK_SET) < 0) return -1;
  DWORD count = 0;
  return WriteFile(handle_of(descriptor), bytes.data(), bytes.size(), &count, nullptr)
             ? std::int64_t{count}
             : failure();
}

void take_interrupt_as_stop() { SetConsoleCtrlHandler(on_console_event, TRUE); }

void end_pipes() {
  pipes_end_ms = std::min<std::uint64_t>(pipes_end_ms, GetTickCount64() + 1000 * kSameRequestS);
}

bool was_interrupted() { return interrupted; }

}  // namespace unecho::cli::os
