#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "layout/bytes.hpp"
#include "platform/file.hpp"

namespace unecho::files {

/// The bytes of an input, by offset. Of a pipe it keeps the latest few megabytes, so that a header
/// can be read twice, and so that far and mic can both come from it.
class ByteSource {
 public:
  /// Once `stop` returns true, a pipe ends with what its writer has sent by then.
  explicit ByteSource(File file, std::function<bool()> stop = {});

  [[nodiscard]] const std::string& name() const { return name_; }
  /// Of what was opened, also after `make_seekable`.
  [[nodiscard]] const FileStatus& status() const { return status_; }
  [[nodiscard]] const File& file() const { return file_; }

  /// Unknown for a pipe.
  [[nodiscard]] std::optional<std::int64_t> size() const { return size_; }

  /// Returns how many bytes it gave, which is fewer than fit only at the end.
  std::size_t read(std::int64_t offset, std::span<char> bytes);
  [[nodiscard]] ByteReader reader();

  /// Makes a pipe end with what its writer sends in the next moment.
  void end_soon();

  /// Whether `stop` has ended the pipe.
  [[nodiscard]] bool stopped() const { return ended_ && stop_ && stop_(); }

  /// Reads a pipe to its end into a temporary file, so that any part can be read at any time.
  void make_seekable();

 private:
  std::size_t read_some_from_pipe(std::int64_t offset, std::span<char> bytes);
  void await_more();
  void receive();
  void check_window_holds(std::int64_t offset) const;

  File file_;
  std::function<bool()> stop_;
  std::string name_;
  FileStatus status_;
  std::optional<std::int64_t> size_;
  std::vector<char> window_;  ///< A ring that ends at `received_`.
  std::int64_t received_ = 0;
  bool ended_ = false;
};

}  // namespace unecho::files
