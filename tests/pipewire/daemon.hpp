#pragma once

#include <sys/types.h>

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace unecho::testing {

/// The rate and the quantum in daemon.conf.
inline constexpr int kGraphRateHz = 48000;
inline constexpr std::size_t kQuantumFrames = 1024;

/// Only a hang takes this long, however busy the machine is.
inline constexpr int kPatienceS = 120;

/// A headless PipeWire daemon that runs the shipped configuration file. Its socket is in a new
/// temporary folder, so it never meets the user's own daemon.
class Daemon {
 public:
  /// `aec_args` is put into the file's `aec.args`. Returns once the daemon answers.
  explicit Daemon(const std::string& aec_args = "");
  ~Daemon();
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  [[nodiscard]] std::filesystem::path socket() const;
  [[nodiscard]] std::string log() const;

  /// Links two ports, given as "node:port", as soon as both exist.
  void link(const std::string& output, const std::string& input) const;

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
