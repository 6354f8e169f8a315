// Files and pipes. The headers in this folder are all that the front ends know of the operating
// system, and each system has a folder that implements them. On Windows, names are UTF-8.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>

namespace unecho::files {

/// The name that stands for standard input or standard output.
inline constexpr const char* kStandardStream = "-";

/// Throws a std::runtime_error of "`what`: " and the system's words for errno.
[[noreturn]] void throw_errno(const std::string& what);

struct FileStatus {
  enum class Kind { kRegular, kPipe, kOther };

  Kind kind = Kind::kOther;
  std::int64_t size = 0;
  std::pair<std::uint64_t, std::uint64_t> identity;  ///< Equal for all names of one file.
};

/// What `path` leads to, if it can be examined. "-" is standard input.
[[nodiscard]] std::optional<FileStatus> input_status(const std::string& path);

/// What `path` leads to, if it exists. "-" is standard output.
[[nodiscard]] std::optional<FileStatus> output_status(const std::string& path);

[[nodiscard]] bool standard_error_is_terminal();

/// Owns an open file, which child processes do not inherit. Every failure is a std::runtime_error
/// that names the file.
class File {
 public:
  /// `descriptor` is the result of the call that opened it. Throws if that call failed.
  File(int descriptor, std::string name);
  ~File();
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}
  File& operator=(File&& other) noexcept;

  /// "-" is standard input, unless that is a terminal.
  [[nodiscard]] static File open_input(const std::string& path);

  /// A new file at `path`, which messages call `name`.
  [[nodiscard]] static File create(const std::string& path, const std::string& name);

  /// A file without a name, in $TMPDIR or /tmp, or in the TEMP folder of Windows.
  [[nodiscard]] static File scratch();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] FileStatus status() const;

  /// Waits until `read_some` would not block. May give up early, such as for a signal.
  [[nodiscard]] bool wait_for_input(std::chrono::milliseconds limit) const;

  /// Reads what is at hand, at `offset` if one is given. Returns zero only at the end. Give an
  /// offset in every call on a file or in none: on Windows it moves the position.
  [[nodiscard]] std::size_t read_some(std::span<char> bytes,
                                      std::optional<std::int64_t> offset = {}) const;
  void write(std::span<const char> bytes, std::optional<std::int64_t> offset = {}) const;

  /// Appends all of this file, which must be a regular one, to `other`.
  void copy_to(const File& other) const;

 private:
  int descriptor_;
  std::string name_;
};

}  // namespace unecho::files
