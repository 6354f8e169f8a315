// Any configuration is either refused with std::invalid_argument, or works.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <span>
#include <stdexcept>
#include <vector>

#include "require.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing {
namespace {

/// Mostly from around the valid range, and sometimes any bit pattern.
int whole_number(FuzzedDataProvider& data, int highest) {
  return data.ConsumeIntegralInRange(0, 15) == 15 ? data.ConsumeIntegral<int>()
                                                  : data.ConsumeIntegralInRange(1, highest + 1);
}

std::optional<int> optional_whole(FuzzedDataProvider& data, int highest) {
  return data.ConsumeBool() ? std::optional(whole_number(data, highest)) : std::nullopt;
}

std::optional<double> optional_real(FuzzedDataProvider& data, double highest) {
  switch (data.ConsumeIntegralInRange(0, 3)) {
    case 1:
      return std::bit_cast<double>(data.ConsumeIntegral<std::uint64_t>());
    case 2:
      return highest * data.ConsumeIntegral<std::uint8_t>() / 128;
    default:
      return std::nullopt;
  }
}

Config any_config(FuzzedDataProvider& data) {
  Config config{.sample_rate_hz = whole_number(data, 96000),
                .far_sample_rate_hz = optional_whole(data, 96000),
                .mic_channels = whole_number(data, 8),
                .far_channels = whole_number(data, 8),
                .method = static_cast<Method>(data.ConsumeIntegralInRange(0, 5)),
                .paper = data.ConsumeBool(),
                .delay_ms = optional_real(data, 10000),
                .tail_ms = optional_real(data, 500),
                .frame_ms = optional_real(data, 256),
                .hop_ms = optional_real(data, 128),
                .taps = optional_whole(data, 500),
                .order = optional_whole(data, 8),
                .forgetting = optional_real(data, 1),
                .shape = optional_real(data, 2),
                .bases = optional_whole(data, 64),
                .queue_s = optional_real(data, 600)};
  for (bool* option :
       {&config.noise_reduction, &config.low_latency, &config.beamform, &config.gain_control}) {
    *option = data.ConsumeIntegralInRange(0, 3) == 3;
  }
  if (data.ConsumeBool()) {
    config.suppression = static_cast<Suppression>(data.ConsumeIntegralInRange(0, 3));
  }
  return config;
}

void try_out(Canceller& canceller, const Config& config) {
  const std::size_t frames = canceller.latency_samples() + 1;
  const std::size_t far_frames =
      frames * config.far_sample_rate_hz.value_or(config.sample_rate_hz) / config.sample_rate_hz;
  std::vector<float> far(far_frames * config.far_channels, 0.5F);
  std::vector<float> mic(frames * config.mic_channels, -0.25F);
  const auto out = std::span(mic).first(frames * out_channels(config));
  require(canceller.process(far, mic, out) == Status::kOk, "fitting blocks are taken");
  require(std::all_of(out.begin(), out.end(), [](float sample) { return std::isfinite(sample); }),
          "the output is finite");
}

}  // namespace
}  // namespace unecho::testing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  FuzzedDataProvider data(bytes, size);
  const unecho::Config config = unecho::testing::any_config(data);
  try {
    unecho::Canceller canceller(config);
    unecho::testing::try_out(canceller, config);
  } catch (const std::invalid_argument& refusal) {
    unecho::testing::require(*refusal.what() != '\0', "a refusal gives a reason");
  }
  return 0;
}
