#include "workload.hpp"

#include <sndfile.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>

namespace unecho::bench {
namespace {

void add_to_channel(const testing::Signal& signal, int channel, std::vector<std::int16_t>& track) {
  const std::size_t channels = track.size() / signal.size();
  for (std::size_t i = 0; i < signal.size(); ++i) {
    std::int16_t& sample = track[i * channels + static_cast<std::size_t>(channel)];
    const float sum = std::round(32768 * signal[i]) + static_cast<float>(sample);
    sample = static_cast<std::int16_t>(std::clamp(sum, -32768.0F, 32767.0F));
  }
}

constexpr std::size_t kOfficeRateHz = 16000;
constexpr std::size_t kOfficeSeconds = 300;

std::vector<std::int16_t> repeated(const std::string& path) {
  SF_INFO info{};
  SNDFILE* file = sf_open(path.c_str(), SFM_READ, &info);
  if (file == nullptr) {
    throw std::runtime_error("cannot read " + path + ": " + sf_strerror(nullptr));
  }
  testing::Signal once(static_cast<std::size_t>(info.frames));
  sf_read_float(file, once.data(), info.frames);
  sf_close(file);
  testing::Signal whole(kOfficeSeconds * kOfficeRateHz);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    whole[i] = once[i % once.size()];
  }
  std::vector<std::int16_t> track(whole.size());
  add_to_channel(whole, 0, track);
  return track;
}

}  // namespace

testing::CallRecipe call_recipe(int sample_rate_hz, int seconds) {
  return {.seconds = static_cast<double>(seconds),
          .sample_rate_hz = sample_rate_hz,
          .distortion = testing::Distortion::kHard,
          .near_from_s = 3};
}

const Workload& Workload::of(const Config& config, int seconds) {
  static std::map<std::array<int, 4>, Workload> made;
  const std::array key{config.sample_rate_hz, config.far_channels, config.mic_channels, seconds};
  return made.try_emplace(key, config, seconds).first->second;
}

Workload::Workload(const Config& config, int seconds)
    : blocks_(static_cast<std::size_t>(seconds * kBlocksPerSecond)),
      far_(static_cast<std::size_t>(seconds * config.sample_rate_hz * config.far_channels)),
      mic_(static_cast<std::size_t>(seconds * config.sample_rate_hz * config.mic_channels)) {
  testing::CallRecipe recipe = call_recipe(config.sample_rate_hz, seconds);
  for (int speaker = 0; speaker < config.far_channels; ++speaker, ++recipe.seed) {
    for (int mic = 0; mic < config.mic_channels; ++mic, ++recipe.room_seed) {
      const testing::Call call = testing::make_call(recipe);
      add_to_channel(speaker == 0 ? call.mic : call.echo, mic, mic_);
      if (mic == 0) {
        // A line's noise floor, because digital silence would let a canceller skip work.
        add_to_channel(testing::noise(call.far.size(), 1e-4F, recipe.seed), speaker, far_);
        add_to_channel(call.far, speaker, far_);
      }
    }
  }
}

Workload::Workload(std::vector<std::int16_t> far, std::vector<std::int16_t> mic)
    : blocks_(mic.size() * kBlocksPerSecond / kOfficeRateHz),
      far_(std::move(far)),
      mic_(std::move(mic)) {}

const Workload& Workload::office(const std::string& data) {
  const std::string folder = data + "/paper/office-double-talk/";
  static const Workload call(repeated(folder + "far.wav"), repeated(folder + "mic.wav"));
  return call;
}

void process_block(Canceller& canceller, const Workload& call, std::size_t block,
                   std::span<std::int16_t> out) {
  const Status status = canceller.process(call.far(block), call.mic(block), out);
  if (status != Status::kOk) {
    throw std::logic_error(message(status));
  }
}

}  // namespace unecho::bench
