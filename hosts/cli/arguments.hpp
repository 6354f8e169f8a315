#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "job.hpp"
#include "unecho/unecho.hpp"

namespace unecho::cli {

inline constexpr files::OptionNames kFlags{"--far", "--mic", "--delay-ms", "--paper", "--offline"};

/// What `unecho cancel` was asked to do.
struct Arguments {
  std::string far_path, mic_path;
  files::TrackChoice far{.names = {"--far", "--far-track", "--far-channels",
                                   "give its format with --far-raw, such as s16le:16000:1"}};
  files::TrackChoice mic{.names = {"--mic", "--mic-track", "--mic-channels",
                                   "give its format with --mic-raw, such as s16le:16000:1"}};
  std::string out;
  std::optional<std::string> dump;
  const files::Container* container = nullptr;  ///< Of the output.
  Config config;  ///< Without the rates and channel counts, which come from the files.
  bool offline = false;
  bool causal = false;
  bool json = false;
  bool quiet = false;
};

/// Returns nothing once it has printed the help or the version. Throws std::invalid_argument.
[[nodiscard]] std::optional<Arguments> parse_arguments(std::vector<std::string> words);

/// Rewrites a message of the library so that it names flags instead of `Config`'s fields.
[[nodiscard]] std::string with_flag_names(std::string_view message);

}  // namespace unecho::cli
