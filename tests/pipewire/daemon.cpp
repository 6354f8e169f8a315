#include "daemon.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <stdexcept>
#include <thread>
#include <utility>

namespace unecho::testing {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

/// `core.name` in daemon.conf.
constexpr const char* kSocketName = "unecho-test";

std::string read_file(const fs::path& path) {
  std::ifstream file(path);
  return {std::istreambuf_iterator<char>(file), {}};
}

fs::path make_temporary_folder() {
  std::string name = fs::temp_directory_path() / "unecho-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  return name;
}

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  for (std::size_t i = 0; i < strings.size(); ++i) pointers[i] = strings[i].data();
  return pointers;
}

}  // namespace

Daemon::Daemon(const Setup& setup) : folder_(make_temporary_folder()) {
  const std::string opening = "aec.args = {";
  std::string shipped = read_file(UNECHO_SHIPPED_CONF);
  shipped.replace(shipped.find(opening), opening.size(),
                  setup.module_args + ' ' + opening + ' ' + setup.aec_args);
  if (!setup.forces_quantum) shipped.insert(shipped.find("node.force-quantum ="), "# ");
  const fs::path settings = folder_ / "pipewire";
  fs::create_directories(settings / "daemon.conf.d");
  fs::copy_file(UNECHO_DAEMON_CONF, settings / "daemon.conf");
  std::ofstream(settings / "daemon.conf.d" / "60-unecho.conf") << shipped;
  std::ofstream(settings / "daemon.conf.d" / "70-own.conf")
      << "context.properties = { " << setup.context_properties << " }\n";

  pid_ = start({"pipewire", "-c", "daemon.conf"});
  try {
    wait_until("the daemon", [&] { return fs::exists(socket()) && succeeds({"pw-link", "-o"}); });
  } catch (...) {
    stop();
    throw;
  }
}

Daemon::~Daemon() { stop(); }

void Daemon::stop() const {
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Daemon::socket() const { return folder_ / kSocketName; }

std::string Daemon::log() const { return read_file(folder_ / "pipewire.log"); }

void Daemon::set(Link link, const std::string& output, const std::string& input) const {
  std::vector<std::string> command{"pw-link", output, input};
  if (link == Link::kCut) command.emplace_back("--disconnect");
  wait_until(output + " and " + input, [&] { return succeeds(command); });
}

void Daemon::wait_for_state(const std::string& node, const std::string& state) const {
  wait_until(node + " to be " + state, [&] {
    return succeeds({"pw-cli", "info", node}) &&
           read_file(folder_ / "pw-cli.log").find("state: \"" + state) != std::string::npos;
  });
}

void Daemon::wait_until(const std::string& what, const std::function<bool()>& done) const {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(kPatienceS);
  while (!done()) {
    siginfo_t exit{};
    waitid(P_PID, static_cast<id_t>(pid_), &exit, WEXITED | WNOHANG | WNOWAIT);
    if (exit.si_pid != 0) throw std::runtime_error("pipewire ended, or is missing:\n" + log());
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error("gave up waiting for " + what + ":\n" + log());
    }
    std::this_thread::sleep_for(10ms);
  }
}

/// The program gets an environment of its own, in which every PipeWire path leads to `folder_`.
pid_t Daemon::start(std::vector<std::string> command) const {
  std::vector<std::string> environment{
      "XDG_CONFIG_HOME=" + folder_.string(),
      "PIPEWIRE_RUNTIME_DIR=" + folder_.string(),
      "PIPEWIRE_REMOTE=" + socket().string(),
      std::string("SPA_PLUGIN_DIR=") + UNECHO_SPA_PLUGIN_DIRS,
      "PIPEWIRE_LOG_SYSTEMD=false",
      "PIPEWIRE_DEBUG=3",
  };
  const std::vector<char*> argv = null_terminated(command);
  const std::vector<char*> envp = null_terminated(environment);
  const fs::path log_path = folder_ / (command[0] + ".log");

  const pid_t pid = fork();
  if (pid < 0) throw std::runtime_error("cannot start " + command[0]);
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);  // A test that crashes leaves no daemon behind.
    const int log_file = open(log_path.c_str(), O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
    dup2(log_file, STDOUT_FILENO);
    dup2(log_file, STDERR_FILENO);
    execvpe(argv[0], argv.data(), envp.data());
    _exit(EXIT_FAILURE);
  }
  return pid;
}

bool Daemon::succeeds(std::vector<std::string> command) const {
  int status = -1;
  waitpid(start(std::move(command)), &status, 0);
  return status == 0;
}

}  // namespace unecho::testing
