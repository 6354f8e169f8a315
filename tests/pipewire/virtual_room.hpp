#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <string>

#include "client.hpp"
#include "daemon.hpp"
#include "support/call.hpp"

namespace unecho::testing {

using Stereo = std::array<Signal, 2>;

/// A call through the module. A player plays `far` into its sink, and a recorder records its
/// source. The module plays to a virtual loudspeaker, and captures from a virtual microphone that
/// hears `near`, and that loudspeaker times `echo_gain`. All signals have one length.
class VirtualRoom {
 public:
  /// The player asks for a quantum of `player_frames`. Returns once audio flows.
  VirtualRoom(const Daemon& daemon, Stereo far, Stereo near, int player_frames = 1024,
              float echo_gain = 1);

  /// Runs the graph up to this time of the call.
  void run_until(double seconds);
  void run_cycle();

  /// Lets the player ask for another quantum.
  void request_quantum(int frames);
  [[nodiscard]] std::size_t quantum_frames() const { return cycle_frames_; }

  /// Unlinks the player and runs on without it, or links it again.
  void set_player(Link link);

  /// Unlinks everything, waits until the module's streams are idle, and starts them again.
  void idle_and_resume();

  [[nodiscard]] const Stereo& loudspeaker() const { return loudspeaker_; }
  [[nodiscard]] const Stereo& mic() const { return mic_; }
  [[nodiscard]] const Stereo& source() const { return source_; }

 private:
  void add_node(const char* name, pw_direction direction, auto visit);
  void set_all(Link link);
  void start();

  const Daemon& daemon_;
  Stereo far_;
  Stereo near_;
  Stereo loudspeaker_;
  Stereo mic_;
  Stereo source_;
  std::atomic<bool> in_call_ = false;  ///< Otherwise the graph is silent, and time stands still.
  std::atomic<std::size_t> now_ = 0;
  std::atomic<std::size_t> cycle_frames_ = 0;
  Client client_;  ///< Last, so that its thread ends first.
};

}  // namespace unecho::testing
