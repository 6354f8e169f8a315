// What Ctrl-C and its kin do to the command. A library must leave these alone.
#pragma once

namespace unecho::files {

/// From now on, a signal that ends the program first removes the file at `path`, which must stay
/// valid until it is given to `keep_on_fatal_signal`. There may be two such files at a time.
void remove_on_fatal_signal(const char* path);
void keep_on_fatal_signal(const char* path);

/// From now on, a limit on file size is a write error like any other.
void handle_signals();

/// From now on, Ctrl-C, SIGTERM or a hang-up only makes `stop_requested()` true. Another, more than
/// a second later, ends the program.
void take_interrupt_as_stop();

/// Undoes `take_interrupt_as_stop` a second from now: a recorder that got the same Ctrl-C may have
/// closed its pipe before the signal arrives here.
void expect_no_more_stop();

[[nodiscard]] bool stop_requested();

}  // namespace unecho::files
