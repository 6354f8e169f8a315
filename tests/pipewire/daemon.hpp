#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace unecho::testing {

/// The rate in daemon.conf.
inline constexpr int kGraphRateHz = 48000;

/// Only a hang takes this long, however busy the machine is.
inline constexpr int kPatienceS = 120;

/// What a user changes in the configuration.
struct Setup {
  std::string aec_args{};
  std::string module_args{};
  std::string context_properties{};
  bool forces_quantum = true;  ///< The shipped file does. One written for another plugin does not.
};

enum class Link { kMade, kCut };

/// A headless PipeWire daemon that runs the shipped configuration file. Its socket is in a new
/// temporary folder, so it never meets the user's own daemon.
class Daemon {
 public:
  /// Returns once the daemon answers.
  explicit Daemon(const Setup& setup = {});
  ~Daemon();
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  [[nodiscard]] std::filesystem::path socket() const;
  [[nodiscard]] std::string log() const;

  /// Links or unlinks two ports, given as "node:port", as soon as both exist.
  void set(Link link, const std::string& output, const std::string& input) const;

  /// `state` is "idle" or "running".
  void wait_for_state(const std::string& node, const std::string& state) const;

  /// Throws, with the daemon's log, if `done` stays false for `kPatienceS`.
  void wait_until(const std::string& what, const std::function<bool()>& done) const;

 private:
  [[nodiscard]] pid_t start(std::vector<std::string> command) const;
  [[nodiscard]] bool succeeds(std::vector<std::string> command) const;
  void stop() const;

  std::filesystem::path folder_;
  pid_t pid_ = 0;
};

}  // namespace unecho::testing
