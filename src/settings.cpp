#include "settings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "dsp/grid.hpp"
#include "unecho/options.hpp"

namespace unecho {
namespace {

struct Range {
  double lowest;
  double highest;
};

// api/definition.toml has the options' own limits and defaults. The rules between them are here.
constexpr const Option& kSuppressionOption = *find_option("suppression");
constexpr const Option& kTailMsOption = *find_option("tail_ms");
constexpr const Option& kFrameMsOption = *find_option("frame_ms");
constexpr const Option& kTapsOption = *find_option("taps");
constexpr const Option& kQueueSOption = *find_option("queue_s");

constexpr Range kHopsPerFrame{2, 16};
/// The default method stays within this by itself, at any settings.
constexpr double kMaxStateMib = 512;

constexpr double kDefaultHopsPerFrame = 4;
constexpr double kLowLatencyMs = 10;

/// Keeps a quotient that is whole on paper from being rounded the wrong way.
constexpr double kRoundingSlack = 1e-6;
/// Lets a hop be written with few digits, such as 10.67 ms for a third of 32 ms.
constexpr double kHopTolerance = 0.01;

[[noreturn]] void refuse(const std::string& reason) { throw std::invalid_argument(reason); }

std::string text(double value) {
  std::array<char, 32> digits{};
  std::snprintf(digits.data(), digits.size(), "%.10g", value);
  return digits.data();
}

void check_range(std::string_view option, double value, Range range) {
  if (!(value >= range.lowest && value <= range.highest)) {  // also true for NaN
    refuse(std::string(option) + " must be from " + text(range.lowest) + " to " +
           text(range.highest) + ", not " + text(value));
  }
}

/// Such as "a, b or c", of the `names` that have their bit in `mask`.
std::string either(std::span<const std::string_view> names, unsigned mask = ~0U) {
  std::string list;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if ((mask >> i & 1U) != 0) list.append(list.empty() ? "" : ", ").append(names[i]);
  }
  const std::size_t last = list.rfind(", ");
  return last == std::string::npos ? list : list.replace(last, 2, " or ");
}

/// The table has `method` before any option that depends on it.
void check_alone(const Option& option, const Config& config) {
  const std::optional<double> value = option.get(config);
  if (!value || (option.kind == FieldKind::kSwitch && *value == 0)) return;
  const std::string name(option.name);
  if (option.kind == FieldKind::kChoice && (*value < option.lowest || *value > option.highest)) {
    refuse(name + " must be " + either(option.choices));
  }
  if (option.group != OptionGroup::kFormat &&
      (option.methods >> static_cast<unsigned>(config.method) & 1U) == 0) {
    refuse(name + (option.kind == FieldKind::kSwitch ? " needs" : " applies only to") + " method " +
           either(kMethodNames, option.methods));
  }
  // The limit of `taps` depends on the hop.
  if (&option != &kTapsOption) check_range(name, *value, {option.lowest, option.highest});
}

double value_or_default(const Option& option, const Config& config) {
  return option.get(config).value_or(config.paper ? *option.with_paper : *option.usual);
}

Removal resolve_removal(const Config& config) {
  const auto level =
      static_cast<Suppression>(static_cast<int>(value_or_default(kSuppressionOption, config)));
  for (const char* name : {"noise_reduction", "beamform", "gain_control"}) {
    if (config.paper && find_option(name)->get(config) == 1) {
      refuse(std::string(name) + " cannot be used with paper, which runs no suppressor");
    }
  }
  if (config.paper && level != Suppression::kOff) {
    refuse("suppression cannot be used with paper, which runs no suppressor");
  }
  return {level, config.noise_reduction};
}

int resolve_hops_per_frame(const Config& config, double frame_ms) {
  if (config.low_latency && (config.frame_ms || config.hop_ms)) {
    refuse("low_latency cannot be used with frame_ms or hop_ms, because it sets the frames itself");
  }
  const double hop_ms = config.hop_ms.value_or(frame_ms / kDefaultHopsPerFrame);
  const double hops = std::round(frame_ms / hop_ms);
  if (std::abs(frame_ms / hop_ms - hops) > kHopTolerance || hops < kHopsPerFrame.lowest ||
      hops > kHopsPerFrame.highest) {
    refuse("hop_ms (" + text(hop_ms) + ") must divide frame_ms (" + text(frame_ms) + ") into " +
           text(kHopsPerFrame.lowest) + " to " + text(kHopsPerFrame.highest) + " equal parts");
  }
  return static_cast<int>(hops);
}

int resolve_taps(const Config& config, double hop_ms) {
  const auto taps_for = [hop_ms](double tail_ms) {
    return static_cast<int>(std::ceil(tail_ms / hop_ms - kRoundingSlack));
  };
  if (config.taps && config.tail_ms) {
    refuse("tail_ms and taps set the same thing: give only one");
  }
  if (config.taps) {
    check_range("taps", *config.taps, {1, static_cast<double>(taps_for(kTailMsOption.highest))});
  } else if (config.tail_ms || config.method == Method::kBilinear) {
    return taps_for(value_or_default(kTailMsOption, config));
  }
  return static_cast<int>(value_or_default(kTapsOption, config));
}

/// The floats in the filter of one of the paper's methods, which outweighs the rest of its state.
double paper_floats(const Settings& settings) {
  return static_cast<double>(settings.grid().bins) * settings.mic_channels *
         std::pow(settings.order * settings.taps * settings.far_channels, 2);
}

/// Options that are each within their limits can still ask for gigabytes together.
void check_state_size(const Settings& settings) {
  const double delayed = settings.delay_samples.value_or(settings.sample_rate_hz);
  const bool paper = settings.method != Method::kBilinear;
  const double floats = (paper ? paper_floats(settings) : 0) + delayed * settings.far_channels;
  const double queued = std::max(0.0, settings.queue_s - *kQueueSOption.usual) *
                        settings.sample_rate_hz * settings.far_channels;
  const double mib = std::ceil((floats + queued) * sizeof(float) / (1 << 20));
  if (mib > kMaxStateMib) {
    refuse("these settings need " + text(mib) + " MiB of state, and the limit is " +
           text(kMaxStateMib) + " MiB: lower " + (queued > 0 ? "queue_s, " : "") +
           (paper ? "tail_ms, taps, order, " : "") + "the rate, or the number of channels");
  }
}

}  // namespace

Settings resolve(const Config& config) {
  for (const Option& option : kOptions) check_alone(option, config);
  Settings settings{};
  fill_plain_options(settings, config);
  const int rate_hz = config.sample_rate_hz;
  settings.far_sample_rate_hz = config.far_sample_rate_hz.value_or(rate_hz);
  settings.out_channels = out_channels(config);
  settings.removal = resolve_removal(config);
  if (config.delay_ms) {
    settings.delay_samples = static_cast<int>(std::lround(*config.delay_ms * rate_hz / 1000));
  }

  const double frame_ms = value_or_default(kFrameMsOption, config);
  const int hops_per_frame = resolve_hops_per_frame(config, frame_ms);
  const double hop_ms = frame_ms / hops_per_frame;
  // Rounding down keeps the latency within the frame that was asked for.
  settings.hop_samples = static_cast<int>(hop_ms * rate_hz / 1000 + kRoundingSlack);
  settings.frame_samples = settings.hop_samples * hops_per_frame;
  settings.output_delay_samples =
      config.low_latency ? static_cast<int>(kLowLatencyMs * rate_hz / 1000) - settings.hop_samples
                         : settings.frame_samples - settings.hop_samples;
  settings.taps = resolve_taps(config, hop_ms);

  check_state_size(settings);
  return settings;
}

}  // namespace unecho
