#pragma once

#include <pipewire/filter.h>
#include <pipewire/pipewire.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <functional>
#include <list>
#include <span>
#include <string>

#include "daemon.hpp"

namespace unecho::testing {

inline constexpr std::array kChannels{"FL", "FR"};

/// A connection to the daemon, with nodes that run on one data thread.
///
/// It also drives the graph, once "driver:input_MONO" is linked to it. No timer starts a cycle, so
/// a busy machine slows the audio down and loses none.
class Client {
 public:
  /// Takes one cycle of a channel to read or to fill.
  using Process = std::function<void(std::size_t channel, std::span<float>)>;

  explicit Client(const Daemon& daemon);
  ~Client();

  /// Adds a stereo node with the ports "name:FL" and "name:FR". Call it before `start`.
  void add(const char* name, pw_direction direction, Process process);
  void start();

  /// Sets a node's `node.latency`, as an application does. The graph follows the lowest request.
  void request_quantum(const std::string& name, int frames);

  /// Runs the graph once. Returns false if the cycle did not end in time, which happens while the
  /// links are still being set up.
  bool run_cycle(int patience_s);

  /// Whether audio has passed through every port since `forget_flow`.
  [[nodiscard]] bool flowing() const;
  void forget_flow();

 private:
  struct Node {
    Process process;
    pw_filter* filter = nullptr;
    spa_hook listener{};
    std::array<void*, kChannels.size()> ports{};
    std::atomic<bool> flowing = false;
  };

  void add_driver();
  static void run_node(void* data, spa_io_position* position);

  pw_thread_loop* loop_;
  pw_context* context_;
  pw_core* core_;
  pw_stream* driver_ = nullptr;
  spa_hook driver_listener_{};
  spa_io_position* position_ = nullptr;
  std::list<Node> nodes_;
};

}  // namespace unecho::testing
