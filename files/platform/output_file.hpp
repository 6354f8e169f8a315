#pragma once

#include <filesystem>
#include <string>

#include "platform/file.hpp"

namespace unecho::files {

/// Whether `path` is "-", or another name for where standard output goes.
[[nodiscard]] bool is_standard_output(const std::string& path);

/// Whether writing to both names would spoil one file or pipe, which need not exist yet.
[[nodiscard]] bool is_same_output(const std::string& path, const std::string& other);

/// Where an output goes. A file is written under a temporary name, and takes its place only on
/// `commit`; an exception or a signal removes it. Pipes and devices are written directly.
/// There may be two at a time.
class OutputFile {
 public:
  enum class Content { kAudio, kText };

  OutputFile(const std::string& path, Content content);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] bool seekable() const { return !temporary_.empty(); }

  void commit();

 private:
  File open_destination(const std::string& path, Content content);
  File open_temporary(const std::string& path);

  std::filesystem::path target_;
  std::string temporary_;
  bool committed_ = false;
  File file_;
};

}  // namespace unecho::files
