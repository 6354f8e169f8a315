// Temporary files that a signal must not leave behind.
#pragma once

namespace unecho::files {

/// From now on, a signal that ends the program first removes the file at `path`, which must stay
/// valid until it is given to `keep_on_fatal_signal`. There may be two such files at a time.
void remove_on_fatal_signal(const char* path);
void keep_on_fatal_signal(const char* path);

/// From now on, a limit on file size is a write error like any other.
void handle_signals();

}  // namespace unecho::files
