#pragma once

#include <sndfile.h>

#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <string>

#include "wav_header.hpp"

namespace unecho::cli {

/// A libsndfile handle over bytes that we read or write ourselves. That lets it work on pipes and
/// on repaired headers, and lets us see the write errors that it would pass over.
class VirtualFile {
 public:
  using ByteWriter = std::function<void(std::int64_t offset, std::span<const char> bytes)>;

  /// For reading. `info` is all zero, unless the bytes have no header. `name` is for messages.
  VirtualFile(std::string name, const SF_INFO& info, ByteReader read, std::int64_t size);

  /// For writing.
  VirtualFile(std::string name, const SF_INFO& info, ByteWriter write);

  ~VirtualFile();
  VirtualFile(const VirtualFile&) = delete;
  VirtualFile& operator=(const VirtualFile&) = delete;

  [[nodiscard]] SNDFILE* handle() const { return handle_; }
  [[nodiscard]] const SF_INFO& info() const { return info_; }

  /// Throws if the last call on `handle()` failed.
  void check() const;

  /// Completes the file, and throws if that fails.
  void close();

 private:
  void open(int mode);
  [[noreturn]] void fail(const std::string& reason) const;

  /// Runs a read or write for libsndfile, through which no exception may pass.
  template <typename Transfer>
  sf_count_t advance(const Transfer& transfer) noexcept;

  std::string name_;
  SF_INFO info_;
  ByteReader read_;
  ByteWriter write_;
  std::int64_t size_ = 0;
  std::int64_t position_ = 0;
  std::exception_ptr failure_;
  SNDFILE* handle_ = nullptr;
};

}  // namespace unecho::cli
