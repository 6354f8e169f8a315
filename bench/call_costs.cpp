#include <speex/speex_echo.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "dsp/simd.hpp"
#include "settings.hpp"
#include "suite.hpp"
#include "support/paper_reference.hpp"
#include "workload.hpp"

namespace unecho::bench {
namespace {

constexpr std::array kPaperMethods{
    std::pair{"auxiva", Method::kAuxIva}, std::pair{"ilrma", Method::kIlrma},
    std::pair{"ngiva", Method::kNgiva}, std::pair{"ssm", Method::kSsm}};

/// Short measurements get more chances of a quiet moment, and long ones fewer.
constexpr int kManyRepetitions = 15;
constexpr int kFewRepetitions = 2;

/// The canceller alone, without SpeexDSP's suppressor.
void time_speex(benchmark::State& state, const Workload& call) {
  constexpr int kTailMs = 256;
  int rate_hz = 16000;
  auto out = call.make_out();
  const std::unique_ptr<SpeexEchoState, decltype(&speex_echo_state_destroy)> speex(
      speex_echo_state_init(rate_hz / kBlocksPerSecond, rate_hz * kTailMs / 1000),
      speex_echo_state_destroy);
  speex_echo_ctl(speex.get(), SPEEX_ECHO_SET_SAMPLING_RATE, &rate_hz);
  while (state.KeepRunning()) {
    for (std::size_t block = 0; block < call.blocks(); ++block) {
      speex_echo_cancellation(speex.get(), call.mic(block).data(), call.far(block).data(),
                              out.data());
    }
  }
}

void time_call(benchmark::State& state, const Workload& call, const Config& config) {
  auto out = call.make_out();
  Canceller canceller(config);
  while (state.KeepRunning()) {
    for (std::size_t block = 0; block < call.blocks(); ++block) {
      process_block(canceller, call, block, out);
    }
  }
}

/// `simd_target` is 0 for the best one.
void add_call(Suite& suite, Figure figure, const Config& config, std::int64_t simd_target = 0) {
  suite.add(std::move(figure), [=](benchmark::State& state) {
    const Workload& call = Workload::of(config);
    hwy::SetSupportedTargetsForTest(simd_target);
    time_call(state, call, config);
    hwy::SetSupportedTargetsForTest(0);
  });
}

void add_office(Suite& suite) {
  const char* data = std::getenv("UNECHO_TEST_DATA");  // NOLINT(concurrency-mt-unsafe): one thread
  if (data == nullptr) {
    std::fputs("Skipping office/: UNECHO_TEST_DATA is not set.\n", stderr);
    return;
  }
  const std::string peer = "office/speexdsp";
  suite.add({.name = peer, .repetitions = kFewRepetitions},
            [data](benchmark::State& state) { time_speex(state, Workload::office(data)); });
  for (const bool low_latency : {false, true}) {
    suite.add({.name = low_latency ? "office/low-latency" : "office/default",
               .against = {peer},
               .repetitions = kFewRepetitions},
              [=](benchmark::State& state) {
                time_call(state, Workload::office(data), {.low_latency = low_latency});
              });
  }
}

void add_paper_methods(Suite& suite) {
  for (const auto& [name, method] : kPaperMethods) {
    add_call(suite,
             {.name = std::string("paper/") + name,
              .against = {kSpeex, std::string("reference/") + name},
              .repetitions = kManyRepetitions},
             {.method = method, .paper = true});
  }
  for (const auto& [name, method] : kPaperMethods) {
    const Settings settings = resolve({.method = method, .paper = true});
    suite.add({.name = std::string("reference/") + name, .repetitions = kFewRepetitions},
              [settings](benchmark::State& state) {
                const auto call = testing::make_call(call_recipe(settings.sample_rate_hz));
                while (state.KeepRunning()) {
                  auto out = testing::paper_reference(settings, {&call.far, 1}, call.mic);
                  benchmark::DoNotOptimize(out);
                }
              });
  }
}

/// Nobody plays after the call, while the talker goes on.
void add_idle(Suite& suite) {
  suite.add({.name = "default/idle", .against = {kSpeex, kDefault}}, [](benchmark::State& state) {
    const Workload& call = Workload::of({});
    auto out = call.make_out();
    Canceller canceller;
    for (std::size_t block = 0; block < call.blocks(); ++block) {
      process_block(canceller, call, block, out);
    }
    const std::vector<std::int16_t> silence(call.far(0).size());
    while (state.KeepRunning()) {
      for (std::size_t block = 0; block < call.blocks(); ++block) {
        canceller.process(silence, call.mic(block), out);
      }
    }
  });
}

void add_default_chain(Suite& suite) {
  const auto add_variant = [&](const std::string& name, const Config& config) {
    Figure figure{name, {kSpeex, kDefault}};
    if (config.far_channels * config.mic_channels > 2) {
      figure.repetitions = kFewRepetitions;
    }
    add_call(suite, figure, config);
  };
  add_call(suite, {.name = kDefault, .against = {kSpeex}, .repetitions = kManyRepetitions}, {});
  add_call(
      suite,
      {.name = "default/48kHz", .against = {kSpeex, kDefault}, .repetitions = kManyRepetitions},
      {.sample_rate_hz = 48000});
  add_call(suite,
           {.name = "default/low-latency",
            .against = {kSpeex, kDefault},
            .repetitions = kManyRepetitions},
           {.low_latency = true});
  add_variant("default/noise-reduction", {.noise_reduction = true});
  add_variant("default/pipewire-48kHz-2x2",
              {.sample_rate_hz = 48000, .mic_channels = 2, .far_channels = 2});
  add_idle(suite);
  add_variant("default/20ms-frame", {.frame_ms = 20});
  for (const int rate_hz : {8000, 32000, 44100, 96000}) {
    add_variant("rate/" + std::to_string(rate_hz) + "Hz", {.sample_rate_hz = rate_hz});
  }
  for (const int tail_ms : {64, 128, 192, 500}) {
    add_variant("tail/" + std::to_string(tail_ms) + "ms", {.tail_ms = tail_ms});
  }
  for (const int channels : {2, 8}) {
    add_variant("channels/" + std::to_string(channels) + "-far", {.far_channels = channels});
    add_variant("channels/" + std::to_string(channels) + "-mic", {.mic_channels = channels});
  }
  add_call(suite,
           {.name = "channels/8x8-48kHz",
            .against = {kSpeex, "default/48kHz"},
            .repetitions = kFewRepetitions},
           {.sample_rate_hz = 48000, .mic_channels = 8, .far_channels = 8});
}

void add_simd_targets(Suite& suite, const std::string& group, const Config& config) {
  const auto targets = hwy::SupportedAndGeneratedTargets();  // The best one first.
  const std::string plainest = group + hwy::TargetName(targets.back());
  for (const std::int64_t target : targets) {
    add_call(suite, {group + hwy::TargetName(target), {kSpeex, plainest}}, config, target);
  }
}

}  // namespace

void add_call_costs(Suite& suite) {
  suite.add({.name = kSpeex, .repetitions = kManyRepetitions},
            [](benchmark::State& state) { time_speex(state, Workload::of({})); });
  add_paper_methods(suite);
  add_default_chain(suite);
  add_office(suite);
  add_simd_targets(suite, "simd-default/", {});
  add_simd_targets(suite, "simd-ilrma/", {.method = Method::kIlrma, .paper = true});
}

}  // namespace unecho::bench
