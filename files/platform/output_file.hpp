#pragma once

#include <filesystem>
#include <string>

#include "platform/file.hpp"

namespace unecho::files {

/// Whether `path` is "-", or another name for where standard output goes.
[[nodiscard]] bool is_standard_output(const std::string& path);

/// Where the output goes. A file is written under a temporary name, and takes its place only on
/// `commit`; an exception or a signal removes it. Pipes and devices are written directly.
/// There may be only one at a time.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] bool seekable() const { return !temporary_.empty(); }

  void commit();

 private:
  File open_destination(const std::string& path);
  File open_temporary(const std::string& path);

  std::filesystem::path target_;
  std::string temporary_;
  bool committed_ = false;
  File file_;
};

}  // namespace unecho::files
