#include "posix.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace unecho::cli {

void throw_errno(const std::string& what) {
  throw std::runtime_error(what + ": " + std::strerror(errno));
}

bool same_file(const struct stat& one, const struct stat& other) {
  return one.st_dev == other.st_dev && one.st_ino == other.st_ino;
}

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor_ < 0) {
    throw_errno("cannot open " + name_);
  }
}

File::~File() {
  if (descriptor_ >= 0) {
    close(descriptor_);
  }
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File File::scratch() {
  const char* chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
  std::string path = folder + "/unecho-XXXXXX";
  File file(mkstemp(path.data()), "a temporary file in " + folder);
  unlink(path.c_str());
  return file;
}

struct stat File::status() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) {
    throw_errno("cannot examine " + name_);
  }
  return status;
}

std::size_t File::read_some(std::span<char> bytes, std::optional<std::int64_t> offset) const {
  for (;;) {
    const ssize_t count = offset ? pread(descriptor_, bytes.data(), bytes.size(), *offset)
                                 : read(descriptor_, bytes.data(), bytes.size());
    if (count >= 0) {
      return static_cast<std::size_t>(count);
    }
    if (errno != EINTR) {
      throw_errno("cannot read " + name_);
    }
  }
}

void File::write(std::span<const char> bytes, std::optional<std::int64_t> offset) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const auto rest = bytes.subspan(done);
    const ssize_t count =
        offset ? pwrite(descriptor_, rest.data(), rest.size(), *offset + static_cast<off_t>(done))
               : ::write(descriptor_, rest.data(), rest.size());
    if (count >= 0) {
      done += static_cast<std::size_t>(count);
    } else if (errno != EINTR) {
      throw_errno("cannot write " + name_);
    }
  }
}

void File::copy_to(const File& other) const {
  std::vector<char> block(std::size_t{1} << 16);
  while (const std::size_t count = read_some(block)) {
    other.write(std::span(block).first(count));
  }
}

}  // namespace unecho::cli
