// What Ctrl-C and its kin do to the command. A library must leave these alone.
#pragma once

namespace unecho::files {

/// Signals this close together are one request: `timeout` and some shells send theirs twice.
inline constexpr int kSameRequestMs = 1000;

/// From now on, Ctrl-C, SIGTERM, a hang-up or a closing console only makes `stop_requested()` true.
/// Another, more than a second later, ends the program.
void take_interrupt_as_stop();

/// Undoes `take_interrupt_as_stop` a second from now: a recorder that got the same Ctrl-C may have
/// closed its pipe before the signal arrives here.
void expect_no_more_stop();

[[nodiscard]] bool stop_requested();

}  // namespace unecho::files
