// Any sequence of calls, on any samples, gives finite output and statistics.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>
#include <vector>

#include "require.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing {
namespace {

using Signal = std::vector<float>;

/// A few runs are long enough for the echo to be found and lost again. The rest must be quick.
int most_frames(FuzzedDataProvider& data) {
  return data.ConsumeIntegralInRange(0, 63) == 63 ? 24000 : 1000;
}

Config small_config(FuzzedDataProvider& data) {
  Config config{.sample_rate_hz = 8000,
                .far_sample_rate_hz = data.PickValueInArray({8000, 8000, 8001, 11025}),
                .mic_channels = data.ConsumeIntegralInRange(1, 2),
                .far_channels = data.ConsumeIntegralInRange(1, 2),
                .method = static_cast<Method>(data.ConsumeIntegralInRange(0, 4)),
                .frame_ms = data.PickValueInArray({32.0, 8.0, 20.0})};
  config.taps = data.ConsumeIntegralInRange(1, config.method == Method::kBilinear ? 14 : 3);
  config.paper = config.method != Method::kBilinear && data.ConsumeBool();
  if (!config.paper) {
    config.suppression = static_cast<Suppression>(data.ConsumeIntegralInRange(0, 2));
    config.noise_reduction = data.ConsumeBool();
    config.beamform = data.ConsumeBool();
    config.gain_control = data.ConsumeBool();
  }
  if (config.method == Method::kBilinear && data.ConsumeBool()) {
    config.low_latency = true;
    config.frame_ms.reset();
  }
  if (data.ConsumeBool()) {
    config.delay_ms = data.ConsumeIntegralInRange(0, 2000);
  }
  config.queue_s = data.ConsumeIntegralInRange(1, 4) / 2.0;
  return config;
}

/// Noise or DC, at any level. Few seeds, so that mic often holds an echo of far.
Signal any_signal(FuzzedDataProvider& data, std::size_t frames, int channels) {
  const float level =
      data.ConsumeBool() ? std::bit_cast<float>(data.ConsumeIntegral<std::uint32_t>()) : 0.1F;
  const unsigned seed = data.ConsumeIntegralInRange(0, 3);
  std::minstd_rand random(seed + 1);
  std::uniform_real_distribution<float> noise(-1, 1);
  Signal signal;
  for (std::size_t frame = 0; frame < frames; ++frame) {
    signal.insert(signal.end(), channels, seed == 3 ? level : level * noise(random));
  }
  return signal;
}

void require_finite(std::span<const float> out) {
  require(std::all_of(out.begin(), out.end(), [](float sample) { return std::isfinite(sample); }),
          "the output is finite");
}

void require_finite(const Stats& stats) {
  require(std::isfinite(stats.delay_ms.value_or(0) + stats.drift_ppm + stats.echo_reduction_db),
          "the statistics are finite");
}

Reader reader_of(const Signal& signal, std::size_t channels) {
  return [&signal, channels](std::int64_t first_frame, std::span<float> samples) {
    require(first_frame >= 0, "a track is never read before its start");
    const std::size_t first = std::min(first_frame * channels, signal.size());
    const std::size_t count = std::min(signal.size() - first, samples.size());
    std::copy_n(signal.data() + first, count, samples.begin());
    return count / channels;
  };
}

void run_recording(FuzzedDataProvider& data, const Config& config) {
  const int most = most_frames(data) / 3;
  const Signal far = any_signal(data, data.ConsumeIntegralInRange(0, most), config.far_channels);
  const Signal mic = any_signal(data, data.ConsumeIntegralInRange(0, most), config.mic_channels);
  std::size_t written = 0;
  const Writer write = [&written](std::span<const float> out) {
    require_finite(out);
    written += out.size();
  };
  require_finite(cancel_recording(
      config, reader_of(far, config.far_channels), reader_of(mic, config.mic_channels), write,
      most > 1000 && data.ConsumeBool() ? Mode::kOffline : Mode::kCausal));
  require(written == mic.size() / config.mic_channels * out_channels(config),
          "the output has mic's length");
}

void run_calls(FuzzedDataProvider& data, const Config& config) {
  Canceller canceller(config);
  for (int left = most_frames(data); left > 0 && data.remaining_bytes() > 0;) {
    const int frames = data.ConsumeIntegralInRange(0, data.ConsumeBool() ? left : 200);
    left -= frames + 1;
    const int far_frames = frames * *config.far_sample_rate_hz / config.sample_rate_hz;
    const Signal far =
        any_signal(data, far_frames + (data.ConsumeBool() ? 1 : 0), config.far_channels);
    const Signal mic = any_signal(data, frames, config.mic_channels);
    Signal out(mic.size() / config.mic_channels * out_channels(config));
    std::vector<std::int16_t> integers(frames, data.ConsumeIntegral<std::int16_t>());
    switch (data.ConsumeIntegralInRange(0, 11)) {
      case 0:
        canceller.process(far, mic, out);
        break;
      case 1:
        canceller.process(std::vector(integers), integers, integers);
        break;
      case 2:
        for (int count = data.ConsumeIntegralInRange(1, 8); count > 0; --count) {
          canceller.play(far);
        }
        break;
      case 3:
        canceller.capture(mic, out);
        break;
      case 4:
        canceller.play(integers);
        canceller.capture(integers, integers);
        break;
      case 5:
        canceller.reset();
        break;
      case 6:
        canceller.clear_playback();
        break;
      case 7:
        canceller.pause_playback();
        break;
      case 8:
        canceller.resume_playback();
        break;
      case 9:
        canceller.skip_capture(data.ConsumeBool() ? frames : data.ConsumeIntegral<std::uint32_t>());
        break;
      default:
        canceller.play(far);
        canceller.capture(mic, out);
    }
    require_finite(out);
    require_finite(canceller.stats());
  }
}

}  // namespace
}  // namespace unecho::testing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace unecho::testing;
  FuzzedDataProvider data(bytes, size);
  const unecho::Config config = small_config(data);
  (data.ConsumeIntegralInRange(0, 7) == 7 ? run_recording : run_calls)(data, config);
  return 0;
}
