#include "byte_source.hpp"

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <utility>

namespace unecho::files {
namespace {

/// The most that a pipe can be made to hold on Linux.
constexpr std::int64_t kMaxBytesInPipe = 1 << 20;
/// Far and mic are read at most a frame apart: 256 ms of 16 double channels at 96 kHz is 3 MiB.
constexpr std::int64_t kWindowBytes = (4 << 20) + kMaxBytesInPipe;
constexpr std::int64_t kPipeReadBytes = 1 << 16;

constexpr std::chrono::milliseconds kStopCheckInterval{50};
/// A recorder that got the same Ctrl-C still has its last buffer to write.
constexpr std::chrono::milliseconds kLastWordsTime{300};

}  // namespace

ByteSource::ByteSource(File file, std::function<bool()> stop)
    : file_(std::move(file)), stop_(std::move(stop)), name_(file_.name()), status_(file_.status()) {
  if (status_.kind == FileStatus::Kind::kRegular) {
    size_ = status_.size;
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

ByteReader ByteSource::reader() {
  return [this](std::int64_t offset, std::span<char> bytes) { return read(offset, bytes); };
}

void ByteSource::end_soon() {
  const auto deadline = std::chrono::steady_clock::now() + kLastWordsTime;
  const std::int64_t limit = received_ + kMaxBytesInPipe;
  while (!ended_ && received_ < limit && std::chrono::steady_clock::now() < deadline) {
    if (file_.wait_for_input(kStopCheckInterval)) {
      receive();
    }
  }
  ended_ = true;
}

void ByteSource::make_seekable() {
  if (size_) {
    return;
  }
  File copy = File::scratch();
  std::vector<char> block(kPipeReadBytes);
  std::int64_t copied = 0;
  while (const std::size_t count = read_some_from_pipe(copied, block)) {
    copy.write(std::span(block).first(count), copied);
    copied += static_cast<std::int64_t>(count);
  }
  file_ = std::move(copy);
  size_ = copied;
  window_ = std::vector<char>();
}

std::size_t ByteSource::read_some_from_pipe(std::int64_t offset, std::span<char> bytes) {
  while (received_ <= offset) {
    if (ended_) {
      return 0;
    }
    await_more();
  }
  check_window_holds(offset);
  const std::int64_t at = offset % kWindowBytes;
  const auto count =
      std::min<std::int64_t>({std::ssize(bytes), received_ - offset, kWindowBytes - at});
  std::copy_n(&window_[at], count, bytes.begin());
  return static_cast<std::size_t>(count);
}

void ByteSource::await_more() {
  if (stop_ && stop_()) {
    end_soon();
  } else if (!stop_ || file_.wait_for_input(kStopCheckInterval)) {
    receive();
  }
}

void ByteSource::receive() {
  const std::int64_t at = received_ % kWindowBytes;
  const std::size_t count =
      file_.read_some(std::span(window_).subspan(at, std::min(kPipeReadBytes, kWindowBytes - at)));
  received_ += static_cast<std::int64_t>(count);
  ended_ = count == 0;
}

void ByteSource::check_window_holds(std::int64_t offset) const {
  if (offset < received_ - kWindowBytes) {
    throw std::runtime_error("cannot read " + name_ + " from a pipe: save it to a file first");
  }
}

}  // namespace unecho::files
