#include "arguments.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <array>
#include <filesystem>
#include <stdexcept>
#include <utility>
#include <vector>

#include "audio_format.hpp"

#undef far  // Newer releases of CLI11 include windows.h.

namespace unecho::cli {
namespace {

template <typename Value>
using Choice = std::pair<std::string_view, Value>;

constexpr auto kMethods = std::to_array<Choice<Method>>({{"bilinear", Method::kBilinear},
                                                         {"auxiva", Method::kAuxIva},
                                                         {"ilrma", Method::kIlrma},
                                                         {"ngiva", Method::kNgiva},
                                                         {"ssm", Method::kSsm}});

constexpr auto kLevels = std::to_array<Choice<Suppression>>({{"off", Suppression::kOff},
                                                             {"normal", Suppression::kNormal},
                                                             {"strong", Suppression::kStrong}});

/// The fields of `Config` that have a flag of the same name.
constexpr auto kFlaggedFields = std::to_array<std::string_view>(
    {"method", "paper", "suppression", "noise_reduction", "low_latency", "delay_ms", "tail_ms",
     "frame_ms", "hop_ms", "taps", "order", "forgetting", "shape", "bases"});

constexpr const char* kExamples = R"(Examples:
  unecho cancel --far far.wav --mic mic.wav --out out.wav
  unecho cancel --far call.wav --far-channels 2 --mic call.wav --mic-channels 1 --out out.flac
  sox mic.mp3 -t wav - | unecho cancel --far far.wav --mic - --out - | sox -t wav - out.ogg

Exit status: 0 on success, 1 if a file cannot be read or written, 2 for a bad option.)";

template <typename Value, std::size_t kCount>
Value choose(const std::array<Choice<Value>, kCount>& choices, const std::string& word) {
  std::string names;
  for (const auto& [name, value] : choices) {
    if (name == word) {
      return value;
    }
    names.append(names.empty() ? "" : ", ").append(name);
  }
  throw std::invalid_argument("expected one of " + names + "; got " + word);
}

/// Reads all of `word` with `convert`, which is like std::stoi.
template <typename Convert>
auto number(const std::string& word, const Convert& convert, const std::string& kind) {
  try {
    std::size_t used = 0;
    if (const auto value = convert(word, &used); used == word.size()) {
      return value;
    }
  } catch (const std::logic_error&) {  // not a number, or too large for its type
  }
  throw std::invalid_argument("expected " + kind + "; got " + word);
}

int whole_number(const std::string& word) {
  return number(
      word, [](const std::string& text, std::size_t* used) { return std::stoi(text, used); },
      "a whole number");
}

double real_number(const std::string& word) {
  return number(
      word, [](const std::string& text, std::size_t* used) { return std::stod(text, used); },
      "a number");
}

std::vector<int> number_list(const std::string& word) {
  std::vector<int> numbers;
  for (std::size_t from = 0; from <= word.size();) {
    const std::size_t comma = std::min(word.find(',', from), word.size());
    numbers.push_back(whole_number(word.substr(from, comma - from)));
    from = comma + 1;
  }
  return numbers;
}

std::string file_name(const std::string& word) {
  if (word.empty()) {
    throw std::invalid_argument("the file name is empty");
  }
  return word;
}

int container(const std::string& extension) {
  if (const auto found = files::container_named(extension)) {
    return *found;
  }
  throw std::invalid_argument("expected one of " + files::container_names() + "; got " + extension);
}

int container_from_name(const Arguments& arguments) {
  const std::u8string name(arguments.out.begin(), arguments.out.end());
  const std::u8string letters = std::filesystem::path(name).extension().u8string();
  const std::string extension(letters.begin(), letters.end());
  if (extension.empty()) {
    return container(arguments.mic.raw ? "raw" : "wav");
  }
  if (const auto found = files::container_named(extension.substr(1))) {
    return *found;
  }
  throw std::invalid_argument("--out: cannot tell a container from the name " + arguments.out +
                              "; end it in, or give --out-type as, one of " +
                              files::container_names());
}

/// Options under one heading of the help.
class Section {
 public:
  Section(CLI::App& command, std::string heading)
      : command_(command), heading_(std::move(heading)) {}

  /// `parse` turns the option's word into `target`, or throws std::invalid_argument.
  template <typename Target, typename Parse>
  CLI::Option* option(const std::string& flag, const char* value, Target& target, Parse parse,
                      const std::string& help) {
    const auto store = [flag, &target, parse](const CLI::results_t& words) {
      try {
        target = parse(words.back());
      } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(flag + ": " + error.what());
      }
      return true;
    };
    return command_.add_option(flag, store, help)->type_name(value)->group(heading_);
  }

  void flag(const std::string& flag, bool& target, const std::string& help) {
    command_.add_flag(flag, target, help)->group(heading_);
  }

 private:
  CLI::App& command_;
  std::string heading_;
};

void add_files(CLI::App& command, Arguments& arguments) {
  Section paths(command, "Files (- is standard input or output)");
  paths.option("--far", "FILE", arguments.far.path, file_name, "What the loudspeaker played")
      ->required();
  paths.option("--mic", "FILE", arguments.mic.path, file_name, "What the microphone heard")
      ->required();
  paths.option("--out", "FILE", arguments.out, file_name, "Gets mic without the echo")->required();
  paths.option("--far-channels", "LIST", arguments.far.channels, number_list,
               "Which channels of far to use, such as 1,2 (all)");
  paths.option("--mic-channels", "LIST", arguments.mic.channels, number_list,
               "Which channels of mic to use (all)");
  paths.option("--far-raw", "FORMAT", arguments.far.raw, files::parse_raw_format,
               "far is raw PCM, such as s16le:16000:1");
  paths.option("--mic-raw", "FORMAT", arguments.mic.raw, files::parse_raw_format, "mic is raw PCM");
  paths.option("--out-type", "TYPE", arguments.container, container,
               "wav, flac, raw, ... (by the extension of out)");
}

void add_cancellation(CLI::App& command, Arguments& arguments) {
  Config& config = arguments.config;
  Section common(command, "Cancellation");
  common.flag("--offline", arguments.offline, "Read ahead: find an offset, and start converged");
  common.flag("--causal", arguments.causal, "Read each track once, as in a live call");
  command.get_option("--causal")->excludes("--offline");
  common.option(
      "--suppression", "LEVEL", config.suppression,
      [](const std::string& word) { return choose(kLevels, word); },
      "off, normal or strong (normal)");
  common.flag("--noise-reduction", config.noise_reduction, "Also remove the background noise");
  common.flag("--low-latency", config.low_latency, "Run with at most 10 ms of latency, not 32");
  common.option("--delay-ms", "MS", config.delay_ms, real_number,
                "A known lag of the echo behind far (searched for)");
  common.option("--tail-ms", "MS", config.tail_ms, real_number,
                "Length of the room response, up to 500 (400)");
  common.option("--frame-ms", "MS", config.frame_ms, real_number, "STFT frame (32)");
  common.option("--hop-ms", "MS", config.hop_ms, real_number, "STFT hop (a quarter frame)");

  Section research(command, "Methods");
  research.option(
      "--method", "NAME", config.method,
      [&arguments](const std::string& word) { return choose(kMethods, arguments.method = word); },
      "bilinear, auxiva, ilrma, ngiva or ssm (bilinear)");
  research.flag("--paper", config.paper, "Run the method bare, with the paper's settings");
  research.option("--taps", "L", config.taps, whole_number, "The tail in hops");
  research.option("--order", "P", config.order, whole_number, "Terms of the odd power series (3)");
  research.option("--forgetting", "ALPHA", config.forgetting, real_number,
                  "Of auxiva and ilrma (0.995; paper: 0.99)");
  research.option("--shape", "BETA", config.shape, real_number, "Of auxiva's source model (0.4)");
  research.option("--bases", "B", config.bases, whole_number, "Of ilrma's source model (10)");
}

}  // namespace

std::optional<Arguments> parse_arguments(std::vector<std::string> words) {
  const std::string version_line = std::string("unecho ") + version();
  CLI::App app("Removes the loudspeaker's echo from what a microphone heard.", "unecho");
  app.allow_windows_style_options(false);  // /folder/file is a name
  app.set_version_flag("--version", version_line);
  CLI::App& command = *app.add_subcommand("cancel", "Cancel the echo in a recording or a pipe");
  command.footer(kExamples);

  Arguments arguments;
  add_files(command, arguments);
  add_cancellation(command, arguments);
  Section report(command, "Report");
  report.flag("--json", arguments.json, "Print the summary as one line of JSON");
  report.flag("--quiet", arguments.quiet, "Print no progress and no summary line");
  report.option("--dump", "FILE", arguments.dump, file_name,
                "Gets delay, drift, levels and verdicts over time, as CSV");
  app.footer("See `unecho cancel --help` for the options.\n\n" + std::string(kExamples));

  try {
    std::reverse(words.begin(), words.end());  // CLI11 takes them from the back
    app.parse(std::move(words));
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + "; see `unecho cancel --help`");
  }
  if (!command.parsed()) {
    throw std::invalid_argument(
        "no command given; try `unecho cancel --far FAR --mic MIC --out OUT`, or `unecho --help`");
  }
  if (arguments.container == 0) {
    arguments.container = container_from_name(arguments);
  }
  return arguments;
}

std::string with_flag_names(std::string_view message) {
  std::string result;
  while (!message.empty()) {
    const std::size_t letters = message.find_first_not_of("abcdefghijklmnopqrstuvwxyz_");
    std::string word(message.substr(0, std::max<std::size_t>(letters, 1)));
    message.remove_prefix(word.size());
    if (std::find(kFlaggedFields.begin(), kFlaggedFields.end(), word) != kFlaggedFields.end()) {
      std::replace(word.begin(), word.end(), '_', '-');
      result += "--";
    }
    result += word;
  }
  return result;
}

}  // namespace unecho::cli
