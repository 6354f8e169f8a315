// Times unecho beside SpeexDSP. docs/performance.md explains the figures.
#include <benchmark/benchmark.h>

#include <string>
#include <vector>

#include "suite.hpp"

int main(int argc, char** argv) {
  // Shuffling lets a busy moment of the machine hit all figures alike. A later flag overrides it.
  std::string shuffle = "--benchmark_enable_random_interleaving=true";
  std::vector<char*> arguments(argv, argv + argc);
  arguments.insert(arguments.begin() + 1, shuffle.data());
  int count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (benchmark::ReportUnrecognizedArguments(count, arguments.data())) {
    return 2;
  }

  unecho::bench::Suite suite;
  unecho::bench::add_call_costs(suite);
  unecho::bench::add_stream_costs(suite);
  unecho::bench::add_command_costs(suite);
  unecho::bench::add_core_figures(suite);
  const bool any_ran = benchmark::RunSpecifiedBenchmarks(&suite) > 0;
  benchmark::Shutdown();
  return any_ran ? 0 : 1;
}
