#include "platform/file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <stdexcept>

namespace unecho::files {
namespace {

FileStatus status_from(const struct stat& status) {
  using Kind = FileStatus::Kind;
  const Kind kind = S_ISREG(status.st_mode)    ? Kind::kRegular
                    : S_ISFIFO(status.st_mode) ? Kind::kPipe
                                               : Kind::kOther;
  return {kind, status.st_size, {status.st_dev, status.st_ino}};
}

std::optional<FileStatus> path_status(const std::string& path, int standard_stream) {
  struct stat status {};
  if ((path == kStandardStream ? fstat(standard_stream, &status) : stat(path.c_str(), &status)) !=
      0) {
    return std::nullopt;
  }
  return status_from(status);
}

}  // namespace

std::optional<FileStatus> input_status(const std::string& path) {
  return path_status(path, STDIN_FILENO);
}

std::optional<FileStatus> output_status(const std::string& path) {
  auto status = path_status(path, STDOUT_FILENO);
  if (!status && errno != ENOENT) {
    throw_errno("cannot write " + path);
  }
  return status;
}

bool standard_error_is_terminal() { return isatty(STDERR_FILENO) != 0; }

File::~File() {
  if (descriptor_ >= 0) {
    close(descriptor_);
  }
}

File File::open_input(const std::string& path) {
  if (path != kStandardStream) {
    return {open(path.c_str(), O_RDONLY | O_CLOEXEC), path};
  }
  if (isatty(STDIN_FILENO) != 0) {
    throw std::runtime_error("standard input is a terminal, not audio");
  }
  return {fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), "standard input"};
}

File File::create(const std::string& path, const std::string& name) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE);
  if (descriptor < 0) {
    throw_errno("cannot write " + name);
  }
  return {descriptor, name};
}

File File::scratch() {
  const char* chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
  std::string path = folder + "/unecho-XXXXXX";
  File file(mkostemp(path.data(), O_CLOEXEC), "a temporary file in " + folder);
  unlink(path.c_str());
  return file;
}

FileStatus File::status() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) {
    throw_errno("cannot examine " + name_);
  }
  return status_from(status);
}

bool File::wait_for_input(std::chrono::milliseconds limit) const {
  pollfd request{descriptor_, POLLIN, 0};
  const int ready = poll(&request, 1, static_cast<int>(limit.count()));
  if (ready < 0 && errno != EINTR) {
    throw_errno("cannot read " + name_);
  }
  return ready > 0;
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

}  // namespace unecho::files
