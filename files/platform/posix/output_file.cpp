#include "platform/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <tuple>

#include "platform/posix/unfinished_files.hpp"

namespace unecho::files {
namespace {

/// While it lives, signals wait, so that none comes between making a file and noting its name.
class HeldSignals {
 public:
  HeldSignals() {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &earlier_);
  }
  ~HeldSignals() { sigprocmask(SIG_SETMASK, &earlier_, nullptr); }
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;

 private:
  sigset_t earlier_{};
};

/// The file that writing to `path` would create or change. The links to it stay as they are.
std::filesystem::path follow_links(std::filesystem::path path) {
  while (std::filesystem::is_symlink(path)) {  // stat has found that they do not loop
    path = path.parent_path() / std::filesystem::read_symlink(path);
  }
  return path;
}

mode_t new_file_mode() {
  const mode_t mask = umask(0);
  umask(mask);
  return DEFFILEMODE & ~mask;
}

}  // namespace

bool is_standard_output(const std::string& path) {
  const auto status = output_status(path);
  return status && fcntl(STDOUT_FILENO, F_GETFD) >= 0 &&
         status->identity == output_status(kStandardStream).value_or(FileStatus{}).identity;
}

bool is_same_output(const std::string& path, const std::string& other) {
  const auto status = output_status(path);
  const auto other_status = output_status(other);
  if (status || other_status) {
    return status && other_status && status->identity == other_status->identity &&
           status->kind != FileStatus::Kind::kOther;
  }
  const auto place = [](const std::string& name) {
    return std::filesystem::weakly_canonical(follow_links(std::filesystem::absolute(name)));
  };
  return place(path) == place(other);
}

OutputFile::OutputFile(const std::string& path, Content content)
    : file_(open_destination(path, content)) {}

OutputFile::~OutputFile() {
  if (!temporary_.empty() && !committed_) {
    unlink(temporary_.c_str());
    keep_on_fatal_signal(temporary_.c_str());
  }
}

void OutputFile::commit() {
  if (temporary_.empty()) {
    return;
  }
  // Some file systems report a full disk only now.
  if ((fsync(file_.descriptor()) != 0 && errno != EINVAL) ||
      std::rename(temporary_.c_str(), target_.c_str()) != 0) {
    throw_errno("cannot write " + file_.name());
  }
  committed_ = true;
  keep_on_fatal_signal(temporary_.c_str());
}

File OutputFile::open_destination(const std::string& path, Content content) {
  handle_signals();
  if (is_standard_output(path)) {
    if (content == Content::kAudio && isatty(STDOUT_FILENO) != 0) {
      throw std::runtime_error("will not write audio to a terminal: redirect or pipe the output");
    }
    return {fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "standard output"};
  }
  const auto earlier = output_status(path);
  if (earlier && earlier->kind != FileStatus::Kind::kRegular) {
    return {open(path.c_str(), O_WRONLY | O_CLOEXEC), path};
  }
  return open_temporary(path);
}

File OutputFile::open_temporary(const std::string& path) {
  struct stat earlier {};
  const bool exists = stat(path.c_str(), &earlier) == 0;
  if (exists && access(path.c_str(), W_OK) != 0) {  // renaming would get round the protection
    throw_errno("cannot write " + path);
  }
  target_ = follow_links(path);
  temporary_ = target_.parent_path() / ".unecho-XXXXXX";

  const HeldSignals held;
  const int descriptor = mkostemp(temporary_.data(), O_CLOEXEC);
  if (descriptor < 0) {
    throw_errno("cannot create " + path);
  }
  remove_on_fatal_signal(temporary_.c_str());
  // Not every user may give a file away, and not every file system has modes.
  if (exists) {
    std::ignore = fchown(descriptor, earlier.st_uid, earlier.st_gid);
  }
  fchmod(descriptor, exists ? earlier.st_mode & ACCESSPERMS : new_file_mode());
  return {descriptor, path};
}

}  // namespace unecho::files
