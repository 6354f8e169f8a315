#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <tuple>

#include "system/system.hpp"

namespace unecho::cli::os {
namespace {

struct Draft {
  std::string path;
  std::atomic<bool> exists = false;
};

std::array<Draft, 2> drafts;
std::atomic<bool> interrupt_is_stop = false, interrupted = false, ending = false, ended = false;

/// The alarm repeats, and so breaks off any read that waits. poll would not do: on macOS it misses
/// the end of a named pipe.
void on_signal(int number) {
  if (number == SIGALRM && ending) {
    ended = true;
    alarm(kSameRequestS);
  } else if ((number == SIGINT || number == SIGTERM || number == SIGHUP) && interrupt_is_stop &&
             !ended) {
    interrupted = true;
    end_pipes();
  } else {
    for (const Draft& draft : drafts) {
      if (draft.exists) unlink(draft.path.c_str());
    }
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

void forget_draft(const std::string& path) {
  for (Draft& draft : drafts) {
    if (draft.path == path) draft.exists = false;
  }
}

std::optional<Status> status_from(int result, const struct stat& found) {
  using Kind = Status::Kind;
  if (result != 0) return std::nullopt;
  const Kind kind = S_ISREG(found.st_mode)    ? Kind::kRegular
                    : S_ISFIFO(found.st_mode) ? Kind::kPipe
                                              : Kind::kOther;
  return Status{kind, found.st_size, {found.st_dev, found.st_ino}};
}

}  // namespace

std::vector<std::string> start_command(int count, const char* const* words) {
  for (const int number :
       {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGALRM, SIGXCPU, SIGUSR1, SIGUSR2}) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    if (action.sa_handler == SIG_IGN && number != SIGALRM) continue;  // as under nohup
    action.sa_handler = on_signal;
    action.sa_flags = number == SIGALRM ? 0 : SA_RESTART;
    sigaction(number, &action, nullptr);
  }
  std::signal(SIGXFSZ, SIG_IGN);
  return {words + std::min(count, 1), words + count};
}

std::optional<Status> status(const std::string& path) {
  struct stat found {};
  return status_from(stat(path.c_str(), &found), found);
}

std::optional<Status> status(int descriptor) {
  struct stat found {};
  return status_from(fstat(descriptor, &found), found);
}

bool is_terminal(int descriptor) { return isatty(descriptor) != 0; }

std::string resolve(const std::string& path) {
  namespace fs = std::filesystem;
  fs::path target = fs::weakly_canonical(fs::absolute(path));  // which throws if links loop
  while (fs::is_symlink(target))
    target = fs::weakly_canonical(target.parent_path() / fs::read_symlink(target));
  return target;
}

bool is_same_name(const std::string& resolved, const std::string& other) {
  return resolved == other;
}

int open(const std::string& path, bool to_write) {
  return ::open(path.c_str(), to_write ? O_WRONLY : O_RDONLY);
}

void close(int descriptor) { ::close(descriptor); }

int create_draft(const std::string& path, const std::string& target) {
  Draft& draft = drafts[drafts[0].exists ? 1 : 0];
  draft.path = path;
  draft.exists = true;
  struct stat earlier {};
  const bool replaces = stat(target.c_str(), &earlier) == 0;
  const int descriptor =
      ::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL, replaces || target.empty() ? 0600 : 0666);
  draft.exists = descriptor >= 0;
  if (descriptor >= 0 &&
      replaces) {  // Not every user may give a file away, and not every file system has modes.
    std::ignore = fchown(descriptor, earlier.st_uid, earlier.st_gid);
    fchmod(descriptor, earlier.st_mode & 0777);
  }
  return descriptor;
}

bool publish(int descriptor, const std::string& path, const std::string& target) {
  // Some file systems report a full disk only now.
  if ((fsync(descriptor) != 0 && errno != EINVAL) ||
      std::rename(path.c_str(), target.c_str()) != 0) {
    return false;
  }
  forget_draft(path);
  return true;
}

void remove_draft(const std::string& path) {
  unlink(path.c_str());
  forget_draft(path);
}

std::int64_t read(int descriptor, std::span<char> bytes, std::optional<std::int64_t> offset) {
  const ssize_t count = offset ? pread(descriptor, bytes.data(), bytes.size(), *offset)
                               : ::read(descriptor, bytes.data(), bytes.size());
  if (count >= 0 || errno != EINTR) return count;
  return ended && !offset ? 0 : read(descriptor, bytes, offset);
}

std::int64_t write(int descriptor, std::span<const char> bytes,
                   std::optional<std::int64_t> offset) {
  const ssize_t count = offset ? pwrite(descriptor, bytes.data(), bytes.size(), *offset)
                               : ::write(descriptor, bytes.data(), bytes.size());
  return count < 0 && errno == EINTR ? 0 : count;
}

void take_interrupt_as_stop() { interrupt_is_stop = true; }

void end_pipes() {
  if (!ending.exchange(true)) alarm(kSameRequestS);
}

bool was_interrupted() { return interrupted; }

}  // namespace unecho::cli::os
