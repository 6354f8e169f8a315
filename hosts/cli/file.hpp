// The command's files and pipes. Every failure is a std::runtime_error that names the file.
#pragma once

#include <memory>

#include "media.hpp"
#include "system/system.hpp"

namespace unecho::cli {

/// The name that stands for standard input or standard output.
inline constexpr const char* kStandardStream = "-";

/// Throws "`what`: " and the system's words for errno.
[[noreturn]] void throw_errno(const std::string& what);

/// What `path` leads to, if it exists. "-" is `standard_stream`.
[[nodiscard]] std::optional<os::Status> status_of(const std::string& path, int standard_stream);

/// Whether `path` is "-", or another name for where standard output goes.
[[nodiscard]] bool is_standard_output(const std::string& path);

/// Where an output goes. A file is written under a temporary name, and takes its place on `commit`.
/// Pipes and devices are written directly.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  /// A file without a name, in the folder for temporary files.
  OutputFile();
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] bool seekable() const { return seekable_; }

  /// Appends, unless there is an offset and the file is seekable.
  void write(std::span<const char> bytes, std::optional<std::int64_t> offset = {});
  void copy_to(OutputFile& other) const;

  /// Writing may go on afterwards. A second call does nothing.
  void commit();

 private:
  void create_draft(const std::string& folder);

  std::string name_, target_, draft_;
  int descriptor_ = -1;
  bool seekable_ = false;
};

class InputFile final : public files::Input {
 public:
  explicit InputFile(const std::string& path);
  ~InputFile() override;
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;

  std::unique_ptr<files::Decoder> decode(int track, const std::optional<files::RawFormat>& raw,
                                         bool to_the_end) override;
  std::size_t read(std::int64_t offset, std::span<char> bytes) override;
  void make_seekable() override;
  [[nodiscard]] std::int64_t end() const override { return size.value_or(received_); }
  bool stop_waiting() override;
  /// Copies a pipe to a temporary file as it is read, so that `make_seekable` may come late.
  void keep_all();

 private:
  void receive();

  int descriptor_;
  std::unique_ptr<OutputFile> copy_;  // of a pipe
  std::vector<char> window_;          // a pipe's latest bytes, by their offset modulo its size
  std::int64_t received_ = 0, last_byte_ = INT64_MAX;
};

}  // namespace unecho::cli
