#include "platform/file.hpp"

#include <io.h>

#include <algorithm>
#include <array>
#include <functional>
#include <stdexcept>

#include "platform/windows/win32.hpp"

namespace unecho::files {
namespace {

/// ReadFile and WriteFile count in 32 bits.
constexpr std::size_t kMaxTransferBytes = 1 << 30;
/// A pipe cannot be waited for, only asked.
constexpr DWORD kPipePollMs = 2;

/// Windows numbers only files on disks. Other things are told apart by their names.
FileStatus status_by_name(FileStatus::Kind kind, const std::string& name) {
  return {kind, 0, {UINT64_MAX, std::hash<std::string>{}(name)}};
}

std::optional<FileStatus> handle_status(HANDLE handle, const std::string& name) {
  using Kind = FileStatus::Kind;
  if (const DWORD type = GetFileType(handle); type != FILE_TYPE_DISK) {
    return status_by_name(type == FILE_TYPE_PIPE ? Kind::kPipe : Kind::kOther, name);
  }
  BY_HANDLE_FILE_INFORMATION info{};
  if (!GetFileInformationByHandle(handle, &info)) {
    return std::nullopt;
  }
  const auto joined = [](std::uint64_t high, std::uint64_t low) { return high << 32 | low; };
  return FileStatus{
      (info.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY) != 0 ? Kind::kOther : Kind::kRegular,
      static_cast<std::int64_t>(joined(info.nFileSizeHigh, info.nFileSizeLow)),
      {info.dwVolumeSerialNumber, joined(info.nFileIndexHigh, info.nFileIndexLow)}};
}

/// Nothing, with its reason in `error`, if `path` cannot be examined.
std::optional<FileStatus> path_status(const std::string& path, DWORD standard_stream,
                                      DWORD& error) {
  if (path == kStandardStream) {
    return handle_status(GetStdHandle(standard_stream),
                         win32::standard_stream_name(standard_stream));
  }
  const std::wstring full = win32::full_path(path);
  if (_wcsnicmp(full.c_str(), LR"(\\.\pipe\)", 9) == 0) {  // opening it would use up its connection
    return status_by_name(FileStatus::Kind::kPipe, path);
  }
  const win32::Opened opened = win32::examine(full);
  if (!opened.handle) {
    error = opened.error;
    return std::nullopt;
  }
  return handle_status(opened.handle.get(), path);
}

OVERLAPPED position(std::int64_t offset) {
  OVERLAPPED at{};
  at.Offset = static_cast<DWORD>(offset);
  at.OffsetHigh = static_cast<DWORD>(offset >> 32);
  return at;
}

DWORD transfer_bytes(std::size_t wanted) {
  return static_cast<DWORD>(std::min(wanted, kMaxTransferBytes));
}

}  // namespace

std::optional<FileStatus> input_status(const std::string& path) {
  DWORD error = 0;
  return path_status(path, STD_INPUT_HANDLE, error);
}

std::optional<FileStatus> output_status(const std::string& path) {
  DWORD error = ERROR_FILE_NOT_FOUND;
  auto status = path_status(path, STD_OUTPUT_HANDLE, error);
  if (!status && error != ERROR_FILE_NOT_FOUND && error != ERROR_PATH_NOT_FOUND) {
    win32::throw_error("cannot write " + path, error);
  }
  return status;
}

bool standard_error_is_terminal() {
  DWORD mode = 0;
  return GetConsoleMode(GetStdHandle(STD_ERROR_HANDLE), &mode) &&
         (mode & ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

File::~File() {
  if (descriptor_ >= 0) {
    _close(descriptor_);
  }
}

File File::open_input(const std::string& path) {
  if (path != kStandardStream) {
    return win32::adopt(
        win32::open_or_throw(path, GENERIC_READ, OPEN_EXISTING, "cannot open " + path), path);
  }
  if (win32::is_console(STD_INPUT_HANDLE)) {
    throw std::runtime_error("standard input is a terminal, not audio");
  }
  return win32::standard_stream(STD_INPUT_HANDLE);
}

File File::create(const std::string& path, const std::string& name) {
  return win32::adopt(
      win32::open_or_throw(path, GENERIC_WRITE, CREATE_ALWAYS, "cannot write " + name), name);
}

File File::scratch() {
  std::array<wchar_t, MAX_PATH + 1> text{};
  const std::wstring folder(text.data(), GetTempPathW(MAX_PATH + 1, text.data()));
  const std::string name = "a temporary file in " + win32::to_utf8(folder);
  win32::Opened opened =
      win32::open(folder + win32::random_name(L"unecho-"), GENERIC_READ | GENERIC_WRITE, CREATE_NEW,
                  FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE);
  if (!opened.handle) {
    win32::throw_error("cannot open " + name, opened.error);
  }
  return win32::adopt(std::move(opened.handle), name);
}

FileStatus File::status() const {
  const auto status = handle_status(win32::handle_of(*this), name_);
  if (!status) {
    const DWORD error = GetLastError();
    win32::throw_error("cannot examine " + name_, error);
  }
  return *status;
}

bool File::wait_for_input(std::chrono::milliseconds limit) const {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  // Asking fails at the end of a pipe, and for anything else. Reading those does not block.
  for (DWORD bytes = 0;
       PeekNamedPipe(win32::handle_of(*this), nullptr, 0, nullptr, &bytes, nullptr) &&
       bytes == 0;) {
    if (std::chrono::steady_clock::now() >= deadline) {
      return false;
    }
    Sleep(kPipePollMs);
  }
  return true;
}

std::size_t File::read_some(std::span<char> bytes, std::optional<std::int64_t> offset) const {
  OVERLAPPED at = position(offset.value_or(0));
  DWORD count = 0;
  while (ReadFile(win32::handle_of(*this), bytes.data(), transfer_bytes(bytes.size()), &count,
                  offset ? &at : nullptr)) {
    // An empty write to a pipe arrives as an empty read, and is not its end.
    if (count > 0 || bytes.empty() || GetFileType(win32::handle_of(*this)) != FILE_TYPE_PIPE) {
      return count;
    }
  }
  const DWORD error = GetLastError();
  if (error != ERROR_HANDLE_EOF && error != ERROR_BROKEN_PIPE &&
      error != ERROR_PIPE_NOT_CONNECTED) {
    win32::throw_error("cannot read " + name_, error);
  }
  return 0;
}

void File::write(std::span<const char> bytes, std::optional<std::int64_t> offset) const {
  for (std::size_t done = 0; done < bytes.size();) {
    OVERLAPPED at = position(offset.value_or(0) + static_cast<std::int64_t>(done));
    DWORD count = 0;
    if (!WriteFile(win32::handle_of(*this), bytes.data() + done,
                   transfer_bytes(bytes.size() - done), &count, offset ? &at : nullptr)) {
      const DWORD error = GetLastError();
      win32::throw_error("cannot write " + name_, error);
    }
    done += count;
  }
}

}  // namespace unecho::files
