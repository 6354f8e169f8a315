#include <malloc.h>

#include <algorithm>
#include <ctime>
#include <functional>
#include <limits>
#include <numeric>
#include <string>
#include <vector>

#include "suite.hpp"
#include "workload.hpp"

namespace unecho::bench {
namespace {

double thread_cpu_s() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// The 99.9th percentile of a block's time over the mean. Each block counts with its least time in
/// `runs` identical calls, which keeps the canceller's own bursts and drops the machine's.
double burst_ratio(int runs) {
  const Workload& call = Workload::of({}, 30);
  auto out = call.make_out();
  std::vector times(call.blocks(), std::numeric_limits<double>::infinity());
  for (int run = 0; run < runs; ++run) {
    Canceller canceller;
    for (std::size_t block = 0; block < call.blocks(); ++block) {
      const double start = thread_cpu_s();
      process_block(canceller, call, block, out);
      times[block] = std::min(times[block], thread_cpu_s() - start);
    }
  }
  std::sort(times.begin(), times.end());
  const double mean = std::reduce(times.begin(), times.end()) / static_cast<double>(times.size());
  return times[times.size() * 999 / 1000] / mean;
}

double heap_bytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

double state_mb(int sample_rate_hz) {
  const double before = heap_bytes();
  const Canceller canceller({.sample_rate_hz = sample_rate_hz});
  return (heap_bytes() - before) / 1e6;
}

void add_value(Suite& suite, const std::string& name, const std::string& unit,
               const std::function<double()>& measure) {
  suite.add({.name = name, .unit = unit, .to_unit = std::identity{}, .repetitions = 1},
            [measure](benchmark::State& state) {
              while (state.KeepRunning()) {
                state.counters[kValue] = measure();
              }
            });
}

/// The time of each, while all live on: none can reuse the memory of the one before.
void add_creation(Suite& suite) {
  constexpr std::size_t kStreams = 20;
  suite.add({.name = "stream/creation", .to_unit = [](double s) { return 1e3 * s / kStreams; }},
            [](benchmark::State& state) {
              std::vector<Canceller> cancellers;
              malloc_trim(0);  // So that the time includes the first touch of each page.
              while (state.KeepRunning()) {
                cancellers.resize(kStreams);
              }
            });
}

/// The cost of each of `streams` that take turns block by block, over that of one stream alone.
/// Both are means over the same stretch of time, so that a busy machine slows them alike.
double crowding_ratio(std::size_t streams) {
  constexpr std::size_t kSlices = 40;
  const Workload& call = Workload::of({});
  auto out = call.make_out();
  const auto time_s = [&](std::span<Canceller> cancellers, std::size_t first, std::size_t end) {
    const double start = thread_cpu_s();
    for (std::size_t block = first; block < end; ++block) {
      for (Canceller& canceller : cancellers) {
        process_block(canceller, call, block, out);
      }
    }
    return (thread_cpu_s() - start) / static_cast<double>(cancellers.size());
  };
  std::vector<Canceller> crowd(streams);
  double crowded_s = 0;
  double alone_s = 0;
  for (std::size_t slice = 0; slice < kSlices; ++slice) {
    crowded_s +=
        time_s(crowd, call.blocks() * slice / kSlices, call.blocks() * (slice + 1) / kSlices);
    Canceller alone;
    alone_s += time_s({&alone, 1}, 0, call.blocks()) / kSlices;
  }
  return crowded_s / alone_s;
}

}  // namespace

void add_stream_costs(Suite& suite) {
  add_value(suite, "stream/burst-least-of-5-runs", "x mean", [] { return burst_ratio(5); });
  add_value(suite, "stream/burst-one-run", "x mean", [] { return burst_ratio(1); });
  add_value(suite, "stream/state-16kHz", "MB", [] { return state_mb(16000); });
  add_value(suite, "stream/state-48kHz", "MB", [] { return state_mb(48000); });
  add_creation(suite);
  add_value(suite, "stream/one-of-200", "x alone", [] { return crowding_ratio(200); });
}

}  // namespace unecho::bench
