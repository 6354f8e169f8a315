#include "settings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "dsp/grid.hpp"
#include "filter/tap_layout.hpp"

namespace unecho {
namespace {

struct Range {
  double lowest;
  double highest;
};

// docs/configuration.md publishes these limits and defaults.
constexpr Range kSampleRateHz{8000, 96000};
constexpr Range kChannels{1, 8};
constexpr Range kDelayMs{0, 10000};
constexpr Range kTailMs{1, 500};
constexpr Range kFrameMs{8, 256};
constexpr Range kHopMs{1, 128};
constexpr Range kHopsPerFrame{2, 16};
constexpr Range kOrder{1, 8};
constexpr Range kForgetting{0.8, 0.99999};
constexpr Range kShape{0.01, 2};
constexpr Range kBases{1, 64};
constexpr Range kQueueS{0.5, 600};
/// Leaves room for the default method at the highest rate and channel counts together.
constexpr double kMaxStateMib = 512;
constexpr std::size_t kRowsPerReference = 13;  // of the default method, beside its covariance

constexpr double kDefaultFrameMs = 32;
constexpr double kDefaultHopsPerFrame = 4;
constexpr double kDefaultTailMs = 400;
constexpr double kDefaultQueueS = 8;
constexpr double kLowLatencyMs = 10;
/// The paper's methods need more taps and a longer memory once the frames are half as long.
constexpr int kChainedPaperTaps = 8;
constexpr double kChainedPaperForgetting = 0.995;

constexpr double kPaperFrameMs = 64;
constexpr int kPaperTaps = 3;
constexpr int kPaperOrder = 3;
constexpr double kPaperForgetting = 0.99;
constexpr double kPaperShape = 0.4;
constexpr int kPaperBases = 10;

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

template <typename T>
T within(const std::string& option, T value, Range range) {
  if (!(value >= range.lowest && value <= range.highest)) {  // also true for NaN
    refuse(option + " must be from " + text(range.lowest) + " to " + text(range.highest) +
           ", not " + text(value));
  }
  return value;
}

void check_options_fit_method(const Config& config) {
  const Method method = config.method;
  if (method < Method::kBilinear || method > Method::kSsm) {
    refuse("method must be bilinear, auxiva, ilrma, ngiva or ssm");
  }
  if (config.paper && method == Method::kBilinear) {
    refuse("paper needs method auxiva, ilrma, ngiva or ssm");
  }
  if (config.low_latency && method != Method::kBilinear) {
    refuse("low_latency applies only to method bilinear");
  }
  if (config.low_latency && (config.frame_ms || config.hop_ms)) {
    refuse("low_latency cannot be used with frame_ms or hop_ms, because it sets the frames itself");
  }
  if (config.order && method == Method::kBilinear) {
    refuse("order applies only to method auxiva, ilrma, ngiva or ssm");
  }
  if (config.forgetting && method != Method::kAuxIva && method != Method::kIlrma) {
    refuse("forgetting applies only to method auxiva or ilrma");
  }
  if (config.shape && method != Method::kAuxIva) {
    refuse("shape applies only to method auxiva");
  }
  if (config.bases && method != Method::kIlrma) {
    refuse("bases applies only to method ilrma");
  }
}

Suppression resolve_suppression(const Config& config) {
  const Suppression level =
      config.suppression.value_or(config.paper ? Suppression::kOff : Suppression::kNormal);
  if (level < Suppression::kOff || level > Suppression::kStrong) {
    refuse("suppression must be off, normal or strong");
  }
  if (config.paper && level != Suppression::kOff) {
    refuse("suppression cannot be used with paper, which runs no suppressor");
  }
  return level;
}

int resolve_hops_per_frame(const Config& config, double frame_ms) {
  const double hop_ms =
      within("hop_ms", config.hop_ms.value_or(frame_ms / kDefaultHopsPerFrame), kHopMs);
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
    return within("taps", *config.taps, {1, static_cast<double>(taps_for(kTailMs.highest))});
  }
  if (config.tail_ms || config.method == Method::kBilinear) {
    return taps_for(within("tail_ms", config.tail_ms.value_or(kDefaultTailMs), kTailMs));
  }
  return config.paper ? kPaperTaps : kChainedPaperTaps;
}

/// The floats in the method's filter, which outweighs the rest of its state.
double filter_floats(const Settings& settings) {
  const Grid grid = settings.grid();
  if (settings.method != Method::kBilinear) {
    return static_cast<double>(grid.bins) *
           std::pow(settings.order * settings.taps * settings.far_channels, 2);
  }
  const TapLayout layout(grid, settings.far_channels, settings.taps);
  const std::vector<std::size_t> blocks = layout.blocks();
  double floats = 0;
  for (const std::size_t references : layout.references_per_group()) {
    std::vector<std::size_t> sizes(blocks.back() + 1);
    for (const std::size_t block : std::span(blocks).first(references)) {
      floats += static_cast<double>(kLanes * (2 * sizes[block]++ + kRowsPerReference));
    }
  }
  return floats;
}

/// Options that are each within their limits can still ask for gigabytes together.
void check_state_size(const Settings& settings) {
  const double delayed = settings.delay_samples.value_or(settings.sample_rate_hz);
  const double floats = filter_floats(settings) + delayed * settings.far_channels;
  const double queued = std::max(0.0, settings.queue_s - kDefaultQueueS) * settings.sample_rate_hz *
                        settings.far_channels;
  const double mib =
      std::ceil((floats * settings.mic_channels + queued) * sizeof(float) / (1 << 20));
  if (mib > kMaxStateMib) {
    refuse("these settings need " + text(mib) + " MiB of state, and the limit is " +
           text(kMaxStateMib) + " MiB: lower " + (queued > 0 ? "queue_s, " : "") +
           "tail_ms, taps, " + (settings.method == Method::kBilinear ? "" : "order, ") +
           "or the number of channels");
  }
}

}  // namespace

Settings resolve(const Config& config) {
  Settings settings{};
  const int rate_hz = within("sample_rate_hz", config.sample_rate_hz, kSampleRateHz);
  settings.sample_rate_hz = rate_hz;
  settings.far_sample_rate_hz =
      within("far_sample_rate_hz", config.far_sample_rate_hz.value_or(rate_hz), kSampleRateHz);
  settings.mic_channels = within("mic_channels", config.mic_channels, kChannels);
  settings.far_channels = within("far_channels", config.far_channels, kChannels);

  check_options_fit_method(config);
  settings.method = config.method;
  settings.paper = config.paper;
  if (config.paper && config.noise_reduction) {
    refuse("noise_reduction cannot be used with paper, which runs no suppressor");
  }
  settings.removal = {resolve_suppression(config), config.noise_reduction};
  if (config.delay_ms) {
    const double delay_ms = within("delay_ms", *config.delay_ms, kDelayMs);
    settings.delay_samples = static_cast<int>(std::lround(delay_ms * rate_hz / 1000));
  }

  const double frame_ms =
      within("frame_ms", config.frame_ms.value_or(config.paper ? kPaperFrameMs : kDefaultFrameMs),
             kFrameMs);
  const int hops_per_frame = resolve_hops_per_frame(config, frame_ms);
  const double hop_ms = frame_ms / hops_per_frame;
  // Rounding down keeps the latency within the frame that was asked for.
  settings.hop_samples = static_cast<int>(hop_ms * rate_hz / 1000 + kRoundingSlack);
  settings.frame_samples = settings.hop_samples * hops_per_frame;
  settings.low_latency = config.low_latency;
  settings.output_delay_samples =
      config.low_latency ? static_cast<int>(kLowLatencyMs * rate_hz / 1000) - settings.hop_samples
                         : settings.frame_samples - settings.hop_samples;
  settings.taps = resolve_taps(config, hop_ms);

  settings.order = within("order", config.order.value_or(kPaperOrder), kOrder);
  settings.forgetting =
      within("forgetting",
             config.forgetting.value_or(config.paper ? kPaperForgetting : kChainedPaperForgetting),
             kForgetting);
  settings.shape = within("shape", config.shape.value_or(kPaperShape), kShape);
  settings.bases = within("bases", config.bases.value_or(kPaperBases), kBases);
  settings.queue_s = within("queue_s", config.queue_s.value_or(kDefaultQueueS), kQueueS);

  check_state_size(settings);
  return settings;
}

}  // namespace unecho
