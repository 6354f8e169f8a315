#include "platform/signals.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>

#include "platform/posix/unfinished_files.hpp"

namespace unecho::files {
namespace {

constexpr std::array kFatalSignals{SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGPIPE,
                                   SIGALRM, SIGXCPU, SIGUSR1, SIGUSR2};

std::array<std::atomic<const char*>, 2> unfinished_paths{};
std::atomic<bool> stop_was_requested = false;
std::atomic<std::int64_t> interrupts_fatal_from_ms = 0;

/// Unlike std::chrono's clocks, this is safe in a signal handler.
std::int64_t monotonic_ms() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return std::int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1'000'000;
}

void on_signal(int number) {
  if ((number == SIGINT || number == SIGTERM || number == SIGHUP) &&
      monotonic_ms() < interrupts_fatal_from_ms) {
    stop_was_requested = true;
    expect_no_more_stop();
    return;
  }
  for (const auto& unfinished : unfinished_paths) {
    if (const char* path = unfinished) {
      unlink(path);
    }
  }
  std::signal(number, SIG_DFL);
  std::raise(number);
}

void replace_unfinished(const char* old_path, const char* new_path) {
  auto* const place = std::find(unfinished_paths.begin(), unfinished_paths.end(), old_path);
  if (place != unfinished_paths.end()) {
    *place = new_path;
  }
}

}  // namespace

void handle_signals() {
  for (const int number : kFatalSignals) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    if (action.sa_handler != SIG_IGN) {  // as under nohup
      action.sa_handler = on_signal;
      action.sa_flags = SA_RESTART;
      sigaction(number, &action, nullptr);
    }
  }
  std::signal(SIGXFSZ, SIG_IGN);
}

void remove_on_fatal_signal(const char* path) {
  handle_signals();
  replace_unfinished(nullptr, path);
}

void keep_on_fatal_signal(const char* path) { replace_unfinished(path, nullptr); }

void take_interrupt_as_stop() {
  interrupts_fatal_from_ms = INT64_MAX;
  handle_signals();
}

void expect_no_more_stop() {
  if (interrupts_fatal_from_ms == INT64_MAX) {
    interrupts_fatal_from_ms = monotonic_ms() + kSameRequestMs;
  }
}

bool stop_requested() { return stop_was_requested; }

}  // namespace unecho::files
