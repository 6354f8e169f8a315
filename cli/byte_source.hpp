#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "posix.hpp"

namespace unecho::cli {

/// The bytes of an input, by offset. Of a pipe it keeps the latest few megabytes, so that a header
/// can be read twice, and so that far and mic can both come from it.
class ByteSource {
 public:
  /// "-" is standard input.
  explicit ByteSource(const std::string& path);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const struct stat& status() const { return status_; }

  /// Unknown for a pipe.
  [[nodiscard]] std::optional<std::int64_t> size() const { return size_; }

  /// Returns how many bytes it gave, which is fewer than fit only at the end.
  std::size_t read(std::int64_t offset, std::span<char> bytes);

  /// Reads a pipe to its end into a temporary file, so that any part can be read at any time.
  void make_seekable();

 private:
  std::size_t read_some_from_pipe(std::int64_t offset, std::span<char> bytes);
  void check_window_holds(std::int64_t offset) const;

  File file_;
  std::string name_;
  struct stat status_;
  std::optional<std::int64_t> size_;
  std::vector<char> window_;  ///< A ring that ends at `received_`.
  std::int64_t received_ = 0;
};

}  // namespace unecho::cli
