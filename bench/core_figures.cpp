#include <kiss_fftr.h>

#include <array>
#include <numeric>
#include <string>
#include <vector>

#include "dsp/fft.hpp"
#include "dsp/simd.hpp"
#include "filter/kalman_bank.hpp"
#include "filter/tap_layout.hpp"
#include "settings.hpp"
#include "suite.hpp"
#include "support/call.hpp"
#include "support/random_spectra.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core_figures.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

/// Does `count` multiply-adds of single floats, in registers alone.
float multiply_add(std::size_t count, float factor) {
  std::array<Vector, 12> chains;  // Enough to hide the latency, and few enough for 16 registers.
  for (std::size_t i = 0; i < chains.size(); ++i) {
    chains[i] = splat(factor * static_cast<float>(i));
  }
  const Vector scale = splat(factor);
  for (std::size_t done = 0; done < count; done += chains.size() * kWidth) {
    HWY_UNROLL(12)
    for (Vector& chain : chains) {
      chain = hn::MulAdd(chain, scale, scale);
    }
  }
  Vector sum = splat(0);
  for (const Vector& chain : chains) {
    sum = sum + chain;
  }
  return sum_of_lanes(sum);
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho::bench {
namespace {

HWY_EXPORT(multiply_add);

constexpr std::size_t kMultiplyAdds = 96'000'000;
constexpr int kTransforms = 2000;

void time_multiply_adds(benchmark::State& state) {
  while (state.KeepRunning()) {
    float sum = HWY_DYNAMIC_DISPATCH(multiply_add)(kMultiplyAdds, 0.5F);
    benchmark::DoNotOptimize(sum);
  }
}

void time_fft(benchmark::State& state, std::size_t size) {
  const testing::Signal samples = testing::noise(size, 1, 1);
  Fft fft(size);
  Spectrum spectrum(fft.bins());
  while (state.KeepRunning()) {
    for (int i = 0; i < kTransforms; ++i) {
      fft.forward(samples, spectrum);
    }
  }
}

void time_kiss_fft(benchmark::State& state, std::size_t size) {
  const testing::Signal samples = testing::noise(size, 1, 1);
  kiss_fftr_cfg plan = kiss_fftr_alloc(static_cast<int>(size), 0, nullptr, nullptr);
  std::vector<kiss_fft_cpx> spectrum(size / 2 + 1);
  while (state.KeepRunning()) {
    for (int i = 0; i < kTransforms; ++i) {
      kiss_fftr(plan, samples.data(), spectrum.data());
    }
  }
  kiss_fftr_free(plan);
}

/// The default chain's main kernel, at its default size, with every bin learning from every frame.
void add_covariance_kernel(Suite& suite) {
  constexpr int kFrames = 500;
  const Grid grid(16000, 512, 128);
  const TapLayout layout(grid, 1, static_cast<std::size_t>(resolve({}).taps));
  const std::vector<std::size_t> blocks = layout.blocks();
  double multiply_adds = 0;
  for (const std::size_t taps : layout.references_per_group()) {
    std::vector<std::size_t> sizes(taps);
    for (std::size_t tap = 0; tap < taps; ++tap) {
      // 12 for each element below P's diagonal, and 11 for each tap.
      multiply_adds += static_cast<double>(kLanes * (12 * sizes[blocks[tap]]++ + 11));
    }
  }
  const auto gigaflops = [=](double seconds) { return 2e-9 * kFrames * multiply_adds / seconds; };
  suite.add({"core/covariance-kernel", {kPeak}, "GFLOP/s", gigaflops, 15},
            [=](benchmark::State& state) {
              Covariance covariance(layout.references_per_group(), layout.blocks());
              KalmanBank bank(covariance);
              const auto spectrum = testing::random_packed_spectrum(grid.bins, 1);
              const std::vector<PackedSpectrum> history(layout.references(), spectrum);
              std::vector<const PackedSpectrum*> references(history.size());
              std::iota(references.begin(), references.end(), history.data());
              Separation separation(grid.bins);
              std::vector<std::size_t> groups(layout.references_per_group().size());
              std::iota(groups.begin(), groups.end(), 0);
              while (state.KeepRunning()) {
                for (int frame = 0; frame < kFrames; ++frame) {
                  covariance.advance();
                  bank.weigh(references, groups, separation);
                }
              }
            });
}

}  // namespace

void add_core_figures(Suite& suite) {
  const auto gigaflops = [](double seconds) { return 2e-9 * kMultiplyAdds / seconds; };
  suite.add({kPeak, {}, "GFLOP/s", gigaflops, 15}, time_multiply_adds);
  add_covariance_kernel(suite);
  const auto microseconds = [](double seconds) { return 1e6 * seconds / kTransforms; };
  for (const std::size_t size : {512U, 1536U}) {
    const std::string peer = "fft/kissfft-" + std::to_string(size);
    suite.add({"fft/" + std::to_string(size), {peer}, "us", microseconds},
              [size](benchmark::State& state) { time_fft(state, size); });
    suite.add({peer, {}, "us", microseconds},
              [size](benchmark::State& state) { time_kiss_fft(state, size); });
  }
}

}  // namespace unecho::bench
#endif
