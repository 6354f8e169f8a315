#include "platform/child.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>

extern char** environ;

namespace unecho::files {
namespace {

/// The ends for reading and for writing.
std::pair<File, File> make_pipe(const std::string& name) {
  std::array ends{-1, -1};
#ifdef __APPLE__
  const bool made = pipe(ends.data()) == 0 && fcntl(ends[0], F_SETFD, FD_CLOEXEC) == 0 &&
                    fcntl(ends[1], F_SETFD, FD_CLOEXEC) == 0;
#else
  const bool made = pipe2(ends.data(), O_CLOEXEC) == 0;
#endif
  if (!made) {
    throw_errno("cannot open " + name);
  }
  return {File(ends[0], name), File(ends[1], name)};
}

/// Only on Linux does /dev/stdin open a file anew. Elsewhere, children that read one file would
/// share its position, so each gets the file again, or a copy if it has no name.
std::optional<File> with_own_position([[maybe_unused]] const File& file) {
#ifdef __linux__
  return std::nullopt;
#else
#ifdef F_GETPATH
  if (std::array<char, PATH_MAX> path{}; fcntl(file.descriptor(), F_GETPATH, path.data()) == 0) {
    if (const auto status = input_status(path.data());
        status && status->identity == file.status().identity) {
      return File::open_input(path.data());
    }
  }
#endif
  File copy = File::scratch();
  file.copy_to(copy);
  lseek(copy.descriptor(), 0, SEEK_SET);
  return copy;
#endif
}

}  // namespace

const char* const Child::kInputPath = "/dev/stdin";

std::unique_ptr<Child> Child::start(std::vector<std::string> words, const File& input,
                                    const File& log) {
  auto [our_end, its_end] = make_pipe("the output of " + words[0]);
  std::unique_ptr<Child> child(new Child(std::move(our_end)));
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) {
    arguments.push_back(word.data());
  }
  arguments.push_back(nullptr);

  const std::optional<File> own_input = with_own_position(input);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, (own_input ? *own_input : input).descriptor(),
                                   STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, its_end.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, log.descriptor(), STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t process = 0;
  const int error =
      posix_spawnp(&process, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);

  if (error == ENOENT || error == EACCES) {  // the latter also for a closed folder in PATH
    return nullptr;
  }
  if (error != 0) {
    errno = error;
    throw_errno("cannot run " + words[0]);
  }
  child->process_ = process;
  return child;
}

Child::~Child() {
  if (process_ != 0) {
    kill(static_cast<pid_t>(process_), SIGKILL);
    wait();
  }
}

std::optional<int> Child::wait() {
  if (const auto process = static_cast<pid_t>(std::exchange(process_, 0))) {
    int status = 0;  // stays so in a program that ignores SIGCHLD
    while (waitpid(process, &status, 0) < 0 && errno == EINTR) {
    }
    if (WIFEXITED(status)) {
      exit_status_ = WEXITSTATUS(status);
    }
  }
  return exit_status_;
}

}  // namespace unecho::files
