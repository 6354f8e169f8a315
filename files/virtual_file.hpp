#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>

#include "layout/bytes.hpp"
#include "sndfile_api.hpp"

namespace unecho::files {

/// libsndfile cannot open a file for reading.
class UnreadableFormat : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A libsndfile handle over bytes that we read or write ourselves. That lets it work on pipes and
/// on repaired headers, and lets us see the write errors that it would pass over.
class VirtualFile {
 public:
  using ByteWriter = std::function<void(std::int64_t offset, std::span<const char> bytes)>;

  /// For reading. `info` is all zero, unless the bytes have no header. `name` is for messages.
  VirtualFile(std::string name, const sf::Info& info, ByteReader read, std::int64_t size);

  /// For writing.
  VirtualFile(std::string name, const sf::Info& info, ByteWriter write);

  ~VirtualFile();
  VirtualFile(const VirtualFile&) = delete;
  VirtualFile& operator=(const VirtualFile&) = delete;

  [[nodiscard]] sf::Handle* handle() const { return handle_; }
  [[nodiscard]] const sf::Info& info() const { return info_; }

  /// Throws if the last call on `handle()` failed.
  void check() const;

  /// Whether the last call on `handle()` failed to decode, with the last byte read.
  [[nodiscard]] bool failed_at_end() const;

  /// What libsndfile noted about the header.
  [[nodiscard]] std::string log() const;

  /// Completes the file, and throws if that fails.
  void close();

 private:
  void open(int mode);
  [[noreturn]] void fail(std::string reason) const;

  /// Runs a read or write for libsndfile, through which no exception may pass.
  template <typename Transfer>
  std::int64_t advance(const Transfer& transfer) noexcept;

  std::string name_;
  sf::Info info_;
  ByteReader read_;
  ByteWriter write_;
  std::int64_t size_ = 0;
  std::int64_t position_ = 0;
  std::exception_ptr failure_;
  sf::Handle* handle_ = nullptr;
};

}  // namespace unecho::files
