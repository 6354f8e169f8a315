#include "arguments.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <filesystem>
#include <iostream>
#include <regex>
#include <stdexcept>
#include <utility>
#include <vector>

#include "unecho/options.hpp"

#undef far  // Newer releases of CLI11 include windows.h.

namespace unecho::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  unecho cancel --far far.wav --mic mic.wav --out out.wav
  unecho cancel --far call.wav --far-channels 2 --mic call.wav --mic-channels 1 --out out.flac
  unecho cancel --far obs.mkv --far-track 2 --mic obs.mkv --mic-track 1 --out out.m4a
  sox mic.mp3 -t wav - | unecho cancel --far far.wav --mic - --out - | sox -t wav - out.ogg

Exit status: 0 on success, 1 if a file cannot be read or written, 2 for a bad option.)";

double value_of(const Option& option, const std::string& word) {
  if (const auto value = option.parse(word)) return *value;
  throw std::invalid_argument("expected " + option.expected() + "; got " + word);
}

int whole_number(const std::string& word) {
  Option counting{};
  counting.kind = FieldKind::kWhole;
  return static_cast<int>(value_of(counting, word));
}

std::string flag_of(const Option& option) {
  std::string flag = "--" + std::string(option.name);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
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

files::RawFormat raw_format(const std::string& word) {
  const std::regex form(
      "([us]8|alaw|mulaw|(s16|s24|s32|f32|f64)(le|be)?):([1-9][0-9]{0,8})(?::([1-9][0-9]{0,2}))?");
  std::smatch parts;
  if (!std::regex_match(word, parts, form)) {
    throw std::invalid_argument(
        "expected ENCODING:RATE[:CHANNELS], such as s16le:16000:1, with u8, s8, s16le, s24le, "
        "s32le, f32le, f64le, their be forms, alaw or mulaw; got " +
        word);
  }
  return {"pcm_" + parts.str(1) + (parts[2].matched && !parts[3].matched ? "le" : ""),
          std::stoi(parts[4]), parts[5].matched ? std::stoi(parts[5]) : 1};
}

const files::Container* container(const std::string& extension) {
  if (const auto* found = files::container_named(extension)) {
    return found;
  }
  throw std::invalid_argument("expected one of " + files::container_names() + "; got " + extension);
}

const files::Container* container_from_name(const Arguments& arguments) {
  const std::u8string name(arguments.out.begin(), arguments.out.end());
  const std::u8string letters = std::filesystem::path(name).extension().u8string();
  const std::string extension(letters.begin(), letters.end());
  if (extension.empty()) {
    return container(arguments.mic.raw ? "raw" : "wav");
  }
  if (const auto* found = files::container_named(extension.substr(1))) {
    return found;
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

  void add(const Option& setting, Config& config) {
    std::string help(setting.help);
    if (setting.kind == FieldKind::kSwitch) {
      const auto turn_on = [&setting, &config] { setting.set(config, 1); };
      command_.add_flag_callback(flag_of(setting), turn_on, help)->group(heading_);
      return;
    }
    if (!setting.choices.empty()) help += ": " + setting.expected();
    const auto changed = [&setting, &config](const std::string& word) {
      setting.set(config, value_of(setting, word));
      return config;
    };
    option(flag_of(setting), std::string(setting.symbol).c_str(), config, changed,
           help + " (" + std::string(setting.default_text) + ")");
  }

 private:
  CLI::App& command_;
  std::string heading_;
};

void add_files(CLI::App& command, Arguments& arguments) {
  Section paths(command, "Files (- is standard input or output)");
  paths.option("--far", "FILE", arguments.far_path, file_name, "What the loudspeaker played")
      ->required();
  paths.option("--mic", "FILE", arguments.mic_path, file_name, "What the microphone heard")
      ->required();
  paths.option("--out", "FILE", arguments.out, file_name, "Gets mic without the echo")->required();
  paths.option("--far-track", "N", arguments.far.track, whole_number,
               "Which audio track of far's file to use (1)");
  paths.option("--mic-track", "N", arguments.mic.track, whole_number,
               "Which audio track of mic's file to use (1)");
  paths.option("--far-channels", "LIST", arguments.far.channels, number_list,
               "Which channels of far to use, such as 1,2 (all)");
  paths.option("--mic-channels", "LIST", arguments.mic.channels, number_list,
               "Which channels of mic to use (all)");
  paths.option("--far-raw", "FORMAT", arguments.far.raw, raw_format,
               "far is raw PCM, such as s16le:16000:1");
  paths.option("--mic-raw", "FORMAT", arguments.mic.raw, raw_format, "mic is raw PCM");
  paths.option("--out-type", "TYPE", arguments.container, container,
               "wav, flac, raw, ... (by the extension of out)");
}

void add_cancellation(CLI::App& command, Arguments& arguments) {
  Section common(command, "Cancellation");
  Section research(command, "Methods");
  common.flag("--offline", arguments.offline, "Read ahead, also in a pipe (the default for files)");
  common.flag("--causal", arguments.causal, "Read each track once, as in a live call");
  command.get_option("--causal")->excludes("--offline");
  for (const Option& option : kOptions) {
    if (option.for_users()) {
      (option.group == OptionGroup::kMethod ? research : common).add(option, arguments.config);
    }
  }
}

}  // namespace

std::optional<Arguments> parse_arguments(std::vector<std::string> words) {
  const std::string version_line = std::string("unecho ") + version();
  CLI::App app("Removes the loudspeaker's echo from what a microphone heard.", "unecho");
  app.allow_windows_style_options(false);  // /folder/file is a name
  app.set_version_flag("--version", version_line);
  CLI::App& command = *app.add_subcommand("cancel", "Cancel the echo in a recording or a pipe");

  Arguments arguments;
  add_files(command, arguments);
  add_cancellation(command, arguments);
  Section report(command, "Report");
  report.flag("--json", arguments.json, "Print the summary as one line of JSON");
  report.flag("--quiet", arguments.quiet, "Print no progress and no summary line");
  report.option("--dump", "FILE", arguments.dump, file_name,
                "Gets delay, drift, levels and verdicts over time, as CSV");

  try {
    std::reverse(words.begin(), words.end());  // CLI11 takes them from the back
    app.parse(std::move(words));
  } catch (const CLI::Success& request) {
    app.exit(request);
    // Not as a footer, whose lines some releases of CLI11 would wrap anew.
    if (request.get_name() != "CallForVersion") {
      std::cout << (command.parsed() ? "" : "See `unecho cancel --help` for the options.\n\n")
                << kExamples << '\n';
    }
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + "; see `unecho cancel --help`");
  }
  if (!command.parsed()) {
    throw std::invalid_argument(
        "no command given; try `unecho cancel --far FAR --mic MIC --out OUT`, or `unecho --help`");
  }
  if (arguments.container == nullptr) {
    arguments.container = container_from_name(arguments);
  }
  return arguments;
}

std::string with_flag_names(std::string_view message) {
  std::string result;
  while (!message.empty()) {
    const std::size_t letters = message.find_first_not_of("abcdefghijklmnopqrstuvwxyz_");
    const std::string word(message.substr(0, std::max<std::size_t>(letters, 1)));
    message.remove_prefix(word.size());
    const Option* option = find_option(word);
    result += option != nullptr && option->for_users() ? flag_of(*option) : word;
  }
  return result;
}

}  // namespace unecho::cli
