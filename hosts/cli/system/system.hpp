// All that the command needs of the operating system. Each system has a folder that implements it.
// Names are UTF-8 on Windows. A function that gives a negative number or false has set errno.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace unecho::cli::os {

inline constexpr int kStandardInput = 0, kStandardOutput = 1, kStandardError = 2;
/// Signals this close together are one request: `timeout` and some shells send theirs twice.
inline constexpr int kSameRequestS = 1;

/// Prepares the terminal and the signals, and returns the arguments after the program's name.
[[nodiscard]] std::vector<std::string> start_command(int count, const char* const* words);

struct Status {
  enum class Kind { kRegular, kPipe, kOther } kind = Kind::kOther;
  std::int64_t size = 0;
  std::pair<std::uint64_t, std::uint64_t> identity;  ///< Equal for all names of one file.
};

[[nodiscard]] std::optional<Status> status(const std::string& path);
[[nodiscard]] std::optional<Status> status(int descriptor);
[[nodiscard]] bool is_terminal(int descriptor);

/// The file that writing to `path` would create or change: absolute, and without links.
[[nodiscard]] std::string resolve(const std::string& path);
[[nodiscard]] bool is_same_name(const std::string& resolved, const std::string& other);

/// Opens what exists, and leaves its content as it is.
[[nodiscard]] int open(const std::string& path, bool to_write);
void close(int descriptor);

/// Makes a file with the permissions of `target`, if that exists. However the program ends, the
/// file is removed, unless it was published. There may be two at a time.
[[nodiscard]] int create_draft(const std::string& path, const std::string& target);
[[nodiscard]] bool publish(int descriptor, const std::string& path, const std::string& target);
void remove_draft(const std::string& path);

/// Without an offset, these use the position of a pipe or device. `read` gives zero only at the
/// end.
[[nodiscard]] std::int64_t read(int descriptor, std::span<char> bytes,
                                std::optional<std::int64_t> offset);
[[nodiscard]] std::int64_t write(int descriptor, std::span<const char> bytes,
                                 std::optional<std::int64_t> offset);

/// From now on, Ctrl-C and its kin call `end_pipes`. A second after that, they end the program
/// again.
void take_interrupt_as_stop();
/// After a second, in which a recorder can write its last buffer, an empty pipe counts as ended.
void end_pipes();
[[nodiscard]] bool was_interrupted();

}  // namespace unecho::cli::os
