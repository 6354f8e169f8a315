#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "audio_input.hpp"
#include "unecho/unecho.hpp"

namespace unecho::cli {

/// What `unecho cancel` was asked to do.
struct Arguments {
  files::InputOptions far{.channels_option = "--far-channels",
                          .raw_advice = "give its format with --far-raw, such as s16le:16000:1"};
  files::InputOptions mic{.channels_option = "--mic-channels",
                          .raw_advice = "give its format with --mic-raw, such as s16le:16000:1"};
  std::string out;
  std::optional<std::string> dump;
  int container = 0;  ///< Of the output, in libsndfile's terms.
  Config config;      ///< Without the rates and channel counts, which come from the files.
  std::string method = "bilinear";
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
