// The options and statistics as tables, for programs that offer them by name: as flags, in a
// configuration file, or as properties. Every value is a double there. A switch is 0 or 1, and a
// choice is the index of its name.
#pragma once

#include <algorithm>
#include <cstddef>
#include <locale>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <string_view>
#include <type_traits>

#include "unecho/unecho.hpp"

namespace unecho {
inline namespace UNECHO_LAYOUT {

enum class FieldKind { kSwitch, kWhole, kReal, kCount, kChoice };

enum class OptionGroup {
  kFormat,        ///< The rates and channel counts, which come with the audio.
  kStream,        ///< Of `play` and `capture`.
  kCancellation,  ///< For any user.
  kMethod,        ///< For research.
};

/// A member of `Config`.
struct Option {
  std::string_view name;
  FieldKind kind;
  std::string_view help;                        ///< One line, without a full stop.
  std::optional<double> (*get)(const Config&);  ///< Nothing if it is left empty.
  OptionGroup group;
  std::string_view symbol;  ///< Stands for its value in a usage line, such as "MS".
  std::span<const std::string_view> choices;
  double lowest;
  double highest;
  std::optional<double> usual;       ///< Its default, unless that depends on other options.
  std::optional<double> with_paper;  ///< The same with `paper`.
  std::string_view default_text;     ///< Its default in words.
  unsigned methods;                  ///< A bit for each `Method` that takes it.
  bool live;                         ///< Whether `Canceller` has a setter for it.
  void (*set)(Config&, double);      ///< The value must fit its type. `Canceller` checks the rest.

  /// Whether it is for the user of a host that pairs far with mic, and not for the host to set.
  [[nodiscard]] constexpr bool for_users() const {
    return group != OptionGroup::kFormat && group != OptionGroup::kStream;
  }

  /// What `parse` takes, such as "a number" or "one of off, normal, strong".
  [[nodiscard]] std::string expected() const {
    if (kind == FieldKind::kSwitch) return "one of true, false";
    if (choices.empty()) return kind == FieldKind::kWhole ? "a whole number" : "a number";
    std::string text;
    for (const std::string_view word : choices) {
      text.append(text.empty() ? "one of " : ", ").append(word);
    }
    return text;
  }

  /// The value that all of `text` stands for, whatever the locale. It may be beyond the limits.
  [[nodiscard]] std::optional<double> parse(std::string_view text) const {
    if (kind == FieldKind::kWhole) return number<int>(text);
    if (kind == FieldKind::kReal) return number<double>(text);
    static constexpr std::string_view kSwitchNames[] = {"false", "true"};
    const std::span<const std::string_view> names = choices.empty() ? kSwitchNames : choices;
    const auto found = std::find(names.begin(), names.end(), text);
    if (found == names.end()) return std::nullopt;
    return static_cast<double>(found - names.begin());
  }

 private:
  template <typename Number>
  static std::optional<double> number(std::string_view text) {
    std::istringstream stream{std::string(text)};
    stream.imbue(std::locale::classic());
    Number value{};
    if (!(stream >> value) || !stream.eof()) return std::nullopt;
    return value;
  }
};

/// A member of `Stats`.
struct Statistic {
  std::string_view name;
  FieldKind kind;
  std::string_view help;
  std::optional<double> (*get)(const Stats&);  ///< Nothing while it is unknown.
  int decimals;                                ///< How many a report should show.
  bool summary;  ///< Whether it describes a whole recording, and not just a moment or a stream.
};

namespace fields {

template <typename Value>
constexpr std::optional<double> to_number(Value value) {
  return static_cast<double>(value);
}

template <typename Value>
constexpr std::optional<double> to_number(std::optional<Value> value) {
  return value ? to_number(*value) : std::nullopt;
}

template <auto kMember, typename Struct>
constexpr std::optional<double> get(const Struct& owner) {
  return to_number(owner.*kMember);
}

template <auto kMember>
void set(Config& config, double number) {
  // This is the member's type, or the type that it holds if it is optional.
  using Value = typename decltype(std::optional(config.*kMember))::value_type;
  using Number = std::conditional_t<std::is_enum_v<Value>, int, Value>;
  config.*kMember = static_cast<Value>(static_cast<Number>(number));
}

}  // namespace fields

// Generated: cpp_tables, from api/definition.toml.
// clang-format off
inline constexpr std::string_view kMethodNames[] = {
    "bilinear", "auxiva", "ilrma", "ngiva", "ssm"};
inline constexpr std::string_view kSuppressionNames[] = {
    "off", "normal", "strong"};

inline constexpr Option kOptions[] = {
  {.name = "sample_rate_hz", .kind = FieldKind::kWhole, .help = "The sample rate of mic and out",
   .get = fields::get<&Config::sample_rate_hz>, .group = OptionGroup::kFormat, .symbol = "",
   .choices = {}, .lowest = 8000, .highest = 96000, .usual = 16000, .with_paper = 16000,
   .default_text = "16000", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::sample_rate_hz>},
  {.name = "far_sample_rate_hz", .kind = FieldKind::kWhole, .help = "The sample rate of far",
   .get = fields::get<&Config::far_sample_rate_hz>, .group = OptionGroup::kFormat, .symbol = "",
   .choices = {}, .lowest = 8000, .highest = 96000, .usual = {}, .with_paper = {},
   .default_text = "as mic", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::far_sample_rate_hz>},
  {.name = "mic_channels", .kind = FieldKind::kWhole, .help = "The number of microphones",
   .get = fields::get<&Config::mic_channels>, .group = OptionGroup::kFormat, .symbol = "",
   .choices = {}, .lowest = 1, .highest = 8, .usual = 1, .with_paper = 1, .default_text = "1",
   .methods = 0b11111, .live = false, .set = fields::set<&Config::mic_channels>},
  {.name = "far_channels", .kind = FieldKind::kWhole, .help = "The number of loudspeakers",
   .get = fields::get<&Config::far_channels>, .group = OptionGroup::kFormat, .symbol = "",
   .choices = {}, .lowest = 1, .highest = 8, .usual = 1, .with_paper = 1, .default_text = "1",
   .methods = 0b11111, .live = false, .set = fields::set<&Config::far_channels>},
  {.name = "method", .kind = FieldKind::kChoice, .help = "How echo and voice are separated",
   .get = fields::get<&Config::method>, .group = OptionGroup::kMethod, .symbol = "NAME",
   .choices = kMethodNames, .lowest = 0, .highest = 4, .usual = 0, .with_paper = 0,
   .default_text = "bilinear", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::method>},
  {.name = "paper", .kind = FieldKind::kSwitch,
   .help = "Run the method bare, with the paper's settings", .get = fields::get<&Config::paper>,
   .group = OptionGroup::kMethod, .symbol = "", .choices = {}, .lowest = 0, .highest = 1,
   .usual = 0, .with_paper = 0, .default_text = "off", .methods = 0b11110, .live = false,
   .set = fields::set<&Config::paper>},
  {.name = "suppression", .kind = FieldKind::kChoice,
   .help = "How firmly the remaining echo is turned down", .get = fields::get<&Config::suppression>,
   .group = OptionGroup::kCancellation, .symbol = "LEVEL", .choices = kSuppressionNames,
   .lowest = 0, .highest = 2, .usual = 1, .with_paper = 0, .default_text = "normal; off with paper",
   .methods = 0b11111, .live = true, .set = fields::set<&Config::suppression>},
  {.name = "delay_ms", .kind = FieldKind::kReal, .help = "A known delay of the echo behind far",
   .get = fields::get<&Config::delay_ms>, .group = OptionGroup::kCancellation, .symbol = "MS",
   .choices = {}, .lowest = 0, .highest = 10000, .usual = {}, .with_paper = {},
   .default_text = "searched for", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::delay_ms>},
  {.name = "tail_ms", .kind = FieldKind::kReal, .help = "Length of the echo path that is modelled",
   .get = fields::get<&Config::tail_ms>, .group = OptionGroup::kCancellation, .symbol = "MS",
   .choices = {}, .lowest = 1, .highest = 500, .usual = 400, .with_paper = 400,
   .default_text = "400", .methods = 0b11111, .live = false, .set = fields::set<&Config::tail_ms>},
  {.name = "frame_ms", .kind = FieldKind::kReal, .help = "The STFT frame, which sets the latency",
   .get = fields::get<&Config::frame_ms>, .group = OptionGroup::kCancellation, .symbol = "MS",
   .choices = {}, .lowest = 8, .highest = 256, .usual = 32, .with_paper = 64,
   .default_text = "32; 64 with paper", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::frame_ms>},
  {.name = "hop_ms", .kind = FieldKind::kReal, .help = "The STFT hop",
   .get = fields::get<&Config::hop_ms>, .group = OptionGroup::kCancellation, .symbol = "MS",
   .choices = {}, .lowest = 1, .highest = 128, .usual = {}, .with_paper = {},
   .default_text = "a quarter frame", .methods = 0b11111, .live = false,
   .set = fields::set<&Config::hop_ms>},
  {.name = "taps", .kind = FieldKind::kWhole, .help = "Length of the echo path in hops",
   .get = fields::get<&Config::taps>, .group = OptionGroup::kMethod, .symbol = "L", .choices = {},
   .lowest = 1, .highest = 500, .usual = 8, .with_paper = 3,
   .default_text = "by the tail; 8 in the paper's methods; 3 with paper", .methods = 0b11111,
   .live = false, .set = fields::set<&Config::taps>},
  {.name = "order", .kind = FieldKind::kWhole, .help = "Terms of the odd power series",
   .get = fields::get<&Config::order>, .group = OptionGroup::kMethod, .symbol = "P", .choices = {},
   .lowest = 1, .highest = 8, .usual = 3, .with_paper = 3, .default_text = "3", .methods = 0b11110,
   .live = false, .set = fields::set<&Config::order>},
  {.name = "forgetting", .kind = FieldKind::kReal, .help = "The forgetting factor",
   .get = fields::get<&Config::forgetting>, .group = OptionGroup::kMethod, .symbol = "ALPHA",
   .choices = {}, .lowest = 0.8, .highest = 0.99999, .usual = 0.995, .with_paper = 0.99,
   .default_text = "0.995; 0.99 with paper", .methods = 0b00110, .live = false,
   .set = fields::set<&Config::forgetting>},
  {.name = "shape", .kind = FieldKind::kReal, .help = "The shape of AuxIVA's source model",
   .get = fields::get<&Config::shape>, .group = OptionGroup::kMethod, .symbol = "BETA",
   .choices = {}, .lowest = 0.01, .highest = 2, .usual = 0.4, .with_paper = 0.4,
   .default_text = "0.4", .methods = 0b00010, .live = false, .set = fields::set<&Config::shape>},
  {.name = "bases", .kind = FieldKind::kWhole,
   .help = "The number of bases in ILRMA's source model", .get = fields::get<&Config::bases>,
   .group = OptionGroup::kMethod, .symbol = "B", .choices = {}, .lowest = 1, .highest = 64,
   .usual = 10, .with_paper = 10, .default_text = "10", .methods = 0b00100, .live = false,
   .set = fields::set<&Config::bases>},
  {.name = "queue_s", .kind = FieldKind::kReal,
   .help = "How many seconds of far may wait ahead of the loudspeaker",
   .get = fields::get<&Config::queue_s>, .group = OptionGroup::kStream, .symbol = "S",
   .choices = {}, .lowest = 0.5, .highest = 600, .usual = 150, .with_paper = 150,
   .default_text = "150", .methods = 0b11111, .live = false, .set = fields::set<&Config::queue_s>},
  {.name = "noise_reduction", .kind = FieldKind::kSwitch,
   .help = "Also remove the background noise", .get = fields::get<&Config::noise_reduction>,
   .group = OptionGroup::kCancellation, .symbol = "", .choices = {}, .lowest = 0, .highest = 1,
   .usual = 0, .with_paper = 0, .default_text = "off", .methods = 0b11111, .live = true,
   .set = fields::set<&Config::noise_reduction>},
  {.name = "low_latency", .kind = FieldKind::kSwitch,
   .help = "At most 10 ms of latency instead of 32, for more CPU time",
   .get = fields::get<&Config::low_latency>, .group = OptionGroup::kCancellation, .symbol = "",
   .choices = {}, .lowest = 0, .highest = 1, .usual = 0, .with_paper = 0, .default_text = "off",
   .methods = 0b00001, .live = false, .set = fields::set<&Config::low_latency>},
  {.name = "beamform", .kind = FieldKind::kSwitch,
   .help = "Combine the microphones into one channel, with a beam that follows the talker",
   .get = fields::get<&Config::beamform>, .group = OptionGroup::kCancellation, .symbol = "",
   .choices = {}, .lowest = 0, .highest = 1, .usual = 0, .with_paper = 0, .default_text = "off",
   .methods = 0b11111, .live = false, .set = fields::set<&Config::beamform>},
  {.name = "gain_control", .kind = FieldKind::kSwitch, .help = "Bring the voice to an even level",
   .get = fields::get<&Config::gain_control>, .group = OptionGroup::kCancellation, .symbol = "",
   .choices = {}, .lowest = 0, .highest = 1, .usual = 0, .with_paper = 0, .default_text = "off",
   .methods = 0b11111, .live = false, .set = fields::set<&Config::gain_control>},
};

/// In the order of the columns of the command's --dump.
inline constexpr Statistic kStatistics[] = {
  {.name = "delay_ms", .kind = FieldKind::kReal,
   .help = "Delay of the echo behind far, once it is known", .get = fields::get<&Stats::delay_ms>,
   .decimals = 2, .summary = true},
  {.name = "drift_ppm", .kind = FieldKind::kReal,
   .help = "Clock drift, positive when the loudspeaker's clock is the faster one",
   .get = fields::get<&Stats::drift_ppm>, .decimals = 1, .summary = true},
  {.name = "echo_reduction_db", .kind = FieldKind::kReal,
   .help = "How much less echo out holds than mic, in the last seconds without voice",
   .get = fields::get<&Stats::echo_reduction_db>, .decimals = 1, .summary = true},
  {.name = "overall_reduction_db", .kind = FieldKind::kReal,
   .help = "How much less echo out holds than mic, in all time without voice",
   .get = fields::get<&Stats::overall_reduction_db>, .decimals = 1, .summary = true},
  {.name = "echo_left_s", .kind = FieldKind::kReal,
   .help = "For how long, of all echo without voice, the echo stayed audible",
   .get = fields::get<&Stats::echo_left_s>, .decimals = 2, .summary = true},
  {.name = "far_audible", .kind = FieldKind::kSwitch,
   .help = "Whether far holds more than silence or hiss now",
   .get = fields::get<&Stats::far_audible>, .decimals = 0, .summary = false},
  {.name = "echo_present", .kind = FieldKind::kSwitch,
   .help = "Whether mic held echo of far when far last played",
   .get = fields::get<&Stats::echo_present>, .decimals = 0, .summary = true},
  {.name = "cancelling", .kind = FieldKind::kSwitch, .help = "Whether echo is being cancelled now",
   .get = fields::get<&Stats::cancelling>, .decimals = 0, .summary = false},
  {.name = "delay_uncertain", .kind = FieldKind::kSwitch,
   .help = "Whether the echo has yet to be heard where it is expected",
   .get = fields::get<&Stats::delay_uncertain>, .decimals = 0, .summary = false},
  {.name = "second_echo", .kind = FieldKind::kSwitch,
   .help = "Whether a second loudspeaker is heard, at a delay of its own",
   .get = fields::get<&Stats::second_echo>, .decimals = 0, .summary = true},
  {.name = "mic_muted", .kind = FieldKind::kSwitch, .help = "Whether mic is digital silence now",
   .get = fields::get<&Stats::mic_muted>, .decimals = 0, .summary = false},
  {.name = "mic_clipping", .kind = FieldKind::kSwitch, .help = "Whether mic is clipping now",
   .get = fields::get<&Stats::mic_clipping>, .decimals = 0, .summary = false},
  {.name = "speech_probability", .kind = FieldKind::kReal,
   .help = "From 0 to 1: that the local talker is speaking now",
   .get = fields::get<&Stats::speech_probability>, .decimals = 3, .summary = false},
  {.name = "echo_found", .kind = FieldKind::kSwitch,
   .help = "Whether echo has been present at any time since the start",
   .get = fields::get<&Stats::echo_found>, .decimals = 0, .summary = true},
  {.name = "non_finite_samples", .kind = FieldKind::kCount,
   .help = "NaN, infinite or absurd input samples, which were taken as silence",
   .get = fields::get<&Stats::non_finite_samples>, .decimals = 0, .summary = true},
  {.name = "overruns", .kind = FieldKind::kCount,
   .help = "Times that played audio had to be dropped", .get = fields::get<&Stats::overruns>,
   .decimals = 0, .summary = false},
  {.name = "underruns", .kind = FieldKind::kCount,
   .help = "Times that capture ran out of played audio", .get = fields::get<&Stats::underruns>,
   .decimals = 0, .summary = false},
  {.name = "echo_early_s", .kind = FieldKind::kReal,
   .help = "For how long echo came before its far signal, and so could not be removed",
   .get = fields::get<&Stats::echo_early_s>, .decimals = 2, .summary = true},
  {.name = "echo_late_s", .kind = FieldKind::kReal,
   .help = "For how long echo came later than the longest delay, and so could not be removed",
   .get = fields::get<&Stats::echo_late_s>, .decimals = 2, .summary = true},
  {.name = "mic_clipped_s", .kind = FieldKind::kReal,
   .help = "For how long a microphone has clipped", .get = fields::get<&Stats::mic_clipped_s>,
   .decimals = 2, .summary = true},
  {.name = "worst_mic", .kind = FieldKind::kWhole,
   .help = "The microphone whose echo is reduced least, counted from 1",
   .get = fields::get<&Stats::worst_mic>, .decimals = 0, .summary = true},
};
// clang-format on
// End of generated code.

/// The option of that name, or null.
[[nodiscard]] constexpr const Option* find_option(std::string_view name) {
  for (const Option& option : kOptions) {
    if (option.name == name) return &option;
  }
  return nullptr;
}

}  // namespace UNECHO_LAYOUT
}  // namespace unecho
