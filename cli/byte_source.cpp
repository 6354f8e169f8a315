#include "byte_source.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <stdexcept>

namespace unecho::cli {
namespace {

/// Far and mic are read at most a frame apart: 256 ms of 16 double channels at 96 kHz is 3 MiB.
constexpr std::int64_t kWindowBytes = 4 << 20;
constexpr std::int64_t kPipeReadBytes = 1 << 16;

File open_input(const std::string& path) {
  if (path != kStandardStream) {
    return {open(path.c_str(), O_RDONLY), path};
  }
  if (isatty(STDIN_FILENO) != 0) {
    throw std::runtime_error("standard input is a terminal, not audio");
  }
  return {dup(STDIN_FILENO), "standard input"};
}

}  // namespace

ByteSource::ByteSource(const std::string& path)
    : file_(open_input(path)), name_(file_.name()), status_(file_.status()) {
  if (S_ISREG(status_.st_mode)) {
    size_ = status_.st_size;
  } else {
    window_.resize(kWindowBytes);
  }
}

std::size_t ByteSource::read(std::int64_t offset, std::span<char> bytes) {
  std::size_t done = 0;
  while (done < bytes.size()) {
    const std::int64_t at = offset + static_cast<std::int64_t>(done);
    const auto rest = bytes.subspan(done);
    const std::size_t count = size_ ? file_.read_some(rest, at) : read_some_from_pipe(at, rest);
    if (count == 0) {
      break;
    }
    done += count;
  }
  return done;
}

void ByteSource::make_seekable() {
  if (size_) {
    return;
  }
  check_window_holds(0);
  File copy = File::scratch();
  copy.write(std::span(window_).first(received_));
  file_.copy_to(copy);
  file_ = std::move(copy);
  size_ = file_.status().st_size;
  window_ = {};
}

std::size_t ByteSource::read_some_from_pipe(std::int64_t offset, std::span<char> bytes) {
  while (received_ <= offset) {
    const std::int64_t at = received_ % kWindowBytes;
    const std::size_t count = file_.read_some(
        std::span(window_).subspan(at, std::min(kPipeReadBytes, kWindowBytes - at)));
    if (count == 0) {
      return 0;
    }
    received_ += static_cast<std::int64_t>(count);
  }
  check_window_holds(offset);
  const std::int64_t at = offset % kWindowBytes;
  const std::int64_t count = std::min({std::ssize(bytes), received_ - offset, kWindowBytes - at});
  std::copy_n(&window_[at], count, bytes.begin());
  return static_cast<std::size_t>(count);
}

void ByteSource::check_window_holds(std::int64_t offset) const {
  if (offset < received_ - kWindowBytes) {
    throw std::runtime_error("cannot read " + name_ + " from a pipe: save it to a file first");
  }
}

}  // namespace unecho::cli
