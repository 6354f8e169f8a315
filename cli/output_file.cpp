#include "output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <tuple>

namespace unecho::cli {
namespace {

constexpr std::array kFatalSignals{SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
                                   SIGALRM, SIGXCPU, SIGUSR1, SIGUSR2};

std::atomic<const char*> unfinished_path = nullptr;

void remove_unfinished_and_die(int number) {
  if (const char* path = unfinished_path) {
    unlink(path);
  }
  std::signal(number, SIG_DFL);
  std::raise(number);
}

void handle_fatal_signals() {
  for (const int number : kFatalSignals) {
    if (std::signal(number, remove_unfinished_and_die) == SIG_IGN) {
      std::signal(number, SIG_IGN);  // as under nohup
    }
  }
  std::signal(SIGXFSZ, SIG_IGN);  // so that a limit on file size is a write error like any other
}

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

std::optional<struct stat> output_status(const std::string& path) {
  struct stat status {};
  if ((path == kStandardStream ? fstat(STDOUT_FILENO, &status) : stat(path.c_str(), &status)) ==
      0) {
    return status;
  }
  if (errno != ENOENT) {
    throw_errno("cannot write " + path);
  }
  return std::nullopt;
}

bool is_standard_output(const std::string& path) {
  const auto status = output_status(path);
  struct stat standard {};
  return status && fstat(STDOUT_FILENO, &standard) == 0 && same_file(*status, standard);
}

OutputFile::OutputFile(const std::string& path) : file_(open_destination(path)) {}

OutputFile::~OutputFile() {
  if (unfinished_path != nullptr) {
    unlink(temporary_.c_str());
    unfinished_path = nullptr;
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
  unfinished_path = nullptr;
}

File OutputFile::open_destination(const std::string& path) {
  handle_fatal_signals();
  if (is_standard_output(path)) {
    if (isatty(STDOUT_FILENO) != 0) {
      throw std::runtime_error("will not write audio to a terminal: redirect or pipe the output");
    }
    return {dup(STDOUT_FILENO), "standard output"};
  }
  const auto earlier = output_status(path);
  if (earlier && !S_ISREG(earlier->st_mode)) {
    return {open(path.c_str(), O_WRONLY), path};
  }
  return open_temporary(path, earlier);
}

File OutputFile::open_temporary(const std::string& path,
                                const std::optional<struct stat>& earlier) {
  if (earlier && access(path.c_str(), W_OK) != 0) {  // renaming would get round the protection
    throw_errno("cannot write " + path);
  }
  target_ = follow_links(path);
  temporary_ = target_.parent_path() / ".unecho-XXXXXX";

  const HeldSignals held;
  const int descriptor = mkstemp(temporary_.data());
  if (descriptor < 0) {
    throw_errno("cannot create " + path);
  }
  unfinished_path = temporary_.c_str();
  // Not every user may give a file away, and not every file system has modes.
  if (earlier) {
    std::ignore = fchown(descriptor, earlier->st_uid, earlier->st_gid);
  }
  fchmod(descriptor, earlier ? earlier->st_mode & ACCESSPERMS : new_file_mode());
  return {descriptor, path};
}

}  // namespace unecho::cli
