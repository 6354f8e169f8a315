// The part of file.hpp that is the same on every system.
#include "platform/file.hpp"

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace unecho::files {

void throw_errno(const std::string& what) {
  throw std::runtime_error(what + ": " + std::strerror(errno));
}

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor_ < 0) {
    throw_errno("cannot open " + name_);
  }
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

void File::copy_to(const File& other) const {
  std::vector<char> block(std::size_t{1} << 16);
  std::int64_t offset = 0;
  while (const std::size_t count = read_some(block, offset)) {
    other.write(std::span(block).first(count));
    offset += static_cast<std::int64_t>(count);
  }
}

}  // namespace unecho::files
