#include "virtual_file.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace unecho::cli {

VirtualFile::VirtualFile(std::string name, const SF_INFO& info, ByteReader read, std::int64_t size)
    : name_(std::move(name)), info_(info), read_(std::move(read)), size_(size) {
  open(SFM_READ);
}

VirtualFile::VirtualFile(std::string name, const SF_INFO& info, ByteWriter write)
    : name_(std::move(name)), info_(info), write_(std::move(write)) {
  open(SFM_WRITE);
}

VirtualFile::~VirtualFile() {
  if (handle_ != nullptr) {
    sf_close(handle_);
  }
}

void VirtualFile::check() const {
  if (failure_ || sf_error(handle_) != SF_ERR_NO_ERROR) {
    fail(sf_strerror(handle_));
  }
}

void VirtualFile::close() {
  const int error = sf_close(std::exchange(handle_, nullptr));
  if (failure_ || error != SF_ERR_NO_ERROR) {
    fail(sf_error_number(error));
  }
}

void VirtualFile::fail(const std::string& reason) const {
  if (failure_) {
    std::rethrow_exception(failure_);
  }
  throw std::runtime_error((write_ ? "cannot write " : "cannot read ") + name_ + ": " + reason);
}

template <typename Transfer>
sf_count_t VirtualFile::advance(const Transfer& transfer) noexcept {
  try {
    const sf_count_t count = failure_ ? 0 : transfer();
    position_ += count;
    return count;
  } catch (...) {
    failure_ = std::current_exception();
    return 0;
  }
}

void VirtualFile::open(int mode) {
  SF_VIRTUAL_IO io{};
  io.get_filelen = [](void* self) { return static_cast<VirtualFile*>(self)->size_; };
  io.tell = [](void* self) { return static_cast<VirtualFile*>(self)->position_; };
  io.seek = [](sf_count_t offset, int whence, void* self) -> sf_count_t {
    auto& file = *static_cast<VirtualFile*>(self);
    const sf_count_t from = whence == SEEK_SET   ? 0
                            : whence == SEEK_CUR ? file.position_
                                                 : file.size_;
    if (offset < -from || offset > SF_COUNT_MAX - from) {
      return -1;
    }
    return file.position_ = from + offset;
  };
  io.read = [](void* bytes, sf_count_t count, void* self) {
    auto& file = *static_cast<VirtualFile*>(self);
    return file.advance([&]() -> sf_count_t {
      const sf_count_t held = std::min(count, file.size_ - file.position_);
      return file.read_ && held > 0
                 ? file.read_(file.position_, std::span(static_cast<char*>(bytes), held))
                 : 0;
    });
  };
  io.write = [](const void* bytes, sf_count_t count, void* self) {
    auto& file = *static_cast<VirtualFile*>(self);
    return file.advance([&] {
      file.write_(file.position_, std::span(static_cast<const char*>(bytes), count));
      file.size_ = std::max(file.size_, file.position_ + count);
      return count;
    });
  };
  handle_ = sf_open_virtual(&io, mode, &info_, this);
  if (handle_ == nullptr) {
    fail(sf_strerror(nullptr));
  }
}

}  // namespace unecho::cli
