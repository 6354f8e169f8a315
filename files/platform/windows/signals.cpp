#include "platform/signals.hpp"

#include <atomic>
#include <cstdint>

#include "platform/windows/win32.hpp"

namespace unecho::files {
namespace {

std::atomic<bool> stop_was_requested = false;
std::atomic<std::uint64_t> interrupts_fatal_from_ms = 0;

/// Runs on a thread of its own. Returning false ends the program.
BOOL WINAPI on_console_event(DWORD event) {
  if (GetTickCount64() >= interrupts_fatal_from_ms) {
    return FALSE;
  }
  stop_was_requested = true;
  expect_no_more_stop();
  if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) {
    Sleep(INFINITE);  // A closing window ends the program once this returns, or after some seconds.
  }
  return TRUE;
}

}  // namespace

void take_interrupt_as_stop() {
  interrupts_fatal_from_ms = UINT64_MAX;
  SetConsoleCtrlHandler(on_console_event, TRUE);
}

void expect_no_more_stop() {
  if (interrupts_fatal_from_ms == UINT64_MAX) {
    interrupts_fatal_from_ms = GetTickCount64() + kSameRequestMs;
  }
}

bool stop_requested() { return stop_was_requested; }

}  // namespace unecho::files
