#include "virtual_file.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <mutex>
#include <stdexcept>
#include <utility>

namespace unecho::files {

VirtualFile::VirtualFile(std::string name, const sf::Info& info, ByteReader read, std::int64_t size)
    : name_(std::move(name)), info_(info), read_(std::move(read)), size_(size) {
  open(sf::kRead);
}

VirtualFile::VirtualFile(std::string name, const sf::Info& info, ByteWriter write)
    : name_(std::move(name)), info_(info), write_(std::move(write)) {
  open(sf::kWrite);
}

VirtualFile::~VirtualFile() {
  if (handle_ != nullptr) {
    sf::api().close(handle_);
  }
}

void VirtualFile::check() const {
  if (failure_ || sf::api().error(handle_) != 0) {
    fail(sf::api().strerror(handle_));
  }
}

bool VirtualFile::failed_at_end() const {
  return !failure_ && sf::api().error(handle_) != 0 && position_ >= size_;
}

std::string VirtualFile::log() const {
  std::array<char, 2048> text{};
  sf::api().command(handle_, sf::kGetLog, text.data(), static_cast<int>(text.size()) - 1);
  return text.data();
}

void VirtualFile::close() {
  const int error = sf::api().close(std::exchange(handle_, nullptr));
  if (failure_ || error != 0) {
    fail(sf::api().error_number(error));
  }
}

void VirtualFile::fail(std::string reason) const {
  if (failure_) {
    std::rethrow_exception(failure_);
  }
  if (reason.ends_with('.')) {
    reason.pop_back();
  }
  if (read_ && handle_ == nullptr) {
    throw UnreadableFormat("cannot read " + name_ + ": " + reason);
  }
  throw std::runtime_error((write_ ? "cannot write " : "cannot read ") + name_ + ": " + reason);
}

template <typename Transfer>
std::int64_t VirtualFile::advance(const Transfer& transfer) noexcept {
  try {
    const std::int64_t count = failure_ ? 0 : transfer();
    position_ += count;
    return count;
  } catch (...) {
    failure_ = std::current_exception();
    return 0;
  }
}

void VirtualFile::open(int mode) {
  sf::Callbacks io{};
  io.size = [](void* self) { return static_cast<VirtualFile*>(self)->size_; };
  io.tell = [](void* self) { return static_cast<VirtualFile*>(self)->position_; };
  io.seek = [](std::int64_t offset, int whence, void* self) -> std::int64_t {
    auto& file = *static_cast<VirtualFile*>(self);
    const std::int64_t from = whence == SEEK_SET   ? 0
                              : whence == SEEK_CUR ? file.position_
                                                   : file.size_;
    if (offset < -from || offset > INT64_MAX - from) {
      return -1;
    }
    return file.position_ = from + offset;
  };
  io.read = [](void* bytes, std::int64_t count, void* self) {
    auto& file = *static_cast<VirtualFile*>(self);
    return file.advance([&]() -> std::int64_t {
      const std::int64_t held = std::min(count, file.size_ - file.position_);
      return file.read_ && held > 0
                 ? file.read_(file.position_, std::span(static_cast<char*>(bytes), held))
                 : 0;
    });
  };
  io.write = [](const void* bytes, std::int64_t count, void* self) {
    auto& file = *static_cast<VirtualFile*>(self);
    return file.advance([&] {
      file.write_(file.position_, std::span(static_cast<const char*>(bytes), count));
      file.size_ = std::max(file.size_, file.position_ + count);
      return count;
    });
  };
  // libsndfile has one place for the reasons of all threads' failures to open.
  static std::mutex opening;
  const std::scoped_lock lock(opening);
  handle_ = sf::api().open_virtual(&io, mode, &info_, this);
  if (handle_ == nullptr) {
    fail(sf::api().strerror(nullptr));
  }
}

}  // namespace unecho::files
