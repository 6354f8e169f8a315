#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "platform/file.hpp"

namespace unecho::files {

/// Another program, started without a shell and out of the reach of the terminal's Ctrl-C.
class Child {
 public:
  /// The name under which a child can open its `input` and seek in it. Null on Windows, where it
  /// must seek in its standard input.
  static const char* const kInputPath;

  /// Looks for `words[0]` in PATH, and returns null if it is not there. What the child prints goes
  /// to the pipe `take_output()`, and its messages go to `log`. No word may hold a quotation mark
  /// or end in a backslash.
  [[nodiscard]] static std::unique_ptr<Child> start(std::vector<std::string> words,
                                                    const File& input, const File& log);

  /// Ends the child if it still runs.
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  [[nodiscard]] File take_output() { return std::move(output_); }

  /// Waits for the end. Returns the exit status, or nothing if the child was killed.
  std::optional<int> wait();

 private:
  explicit Child(File output) : output_(std::move(output)) {}

  File output_;
  std::intptr_t process_ = 0;  ///< Zero unless it has yet to be waited for.
  std::optional<int> exit_status_;
};

}  // namespace unecho::files
