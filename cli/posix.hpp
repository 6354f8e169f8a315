// Files by descriptor. Every failure is a std::runtime_error that names the file.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>

namespace unecho::cli {

/// The name that stands for standard input or standard output.
inline constexpr const char* kStandardStream = "-";

/// Throws "`what`: " and the system's words for errno.
[[noreturn]] void throw_errno(const std::string& what);

[[nodiscard]] bool same_file(const struct stat& one, const struct stat& other);

/// Owns an open file.
class File {
 public:
  /// `descriptor` is the result of the call that opened it. Throws if that call failed.
  File(int descriptor, std::string name);
  ~File();
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}
  File& operator=(File&& other) noexcept;

  /// A file without a name, in $TMPDIR or /tmp.
  [[nodiscard]] static File scratch();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] struct stat status() const;

  /// Reads what is at hand, at `offset` if one is given. Returns zero only at the end.
  [[nodiscard]] std::size_t read_some(std::span<char> bytes,
                                      std::optional<std::int64_t> offset = {}) const;
  void write(std::span<const char> bytes, std::optional<std::int64_t> offset = {}) const;

  /// Appends all that is left of this file to `other`.
  void copy_to(const File& other) const;

 private:
  int descriptor_;
  std::string name_;
};

}  // namespace unecho::cli
