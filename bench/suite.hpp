#pragma once

#include <benchmark/benchmark.h>

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace unecho::bench {

/// One line of the report.
struct Figure {
  std::string name;  ///< The benchmark's. The part before the first slash groups the lines.
  std::vector<std::string> against{};  ///< Figures that this one is also given as a multiple of.
  std::string unit = "ms";
  /// From the thread's CPU seconds for the benchmark's one iteration, or from its `kValue`.
  std::function<double(double)> to_unit = [](double seconds) { return 1e3 * seconds; };
  int repetitions = 5;
};

/// The counter in which a benchmark leaves a result that is not its CPU time.
inline constexpr const char* kValue = "value";

/// Runs benchmarks in a shuffled order, and reports the least result of each: other work on the
/// machine can only add to it.
class Suite final : public benchmark::BenchmarkReporter {
 public:
  void add(Figure figure, const std::function<void(benchmark::State&)>& body);

  bool ReportContext(const Context& context) override;
  void ReportRuns(const std::vector<Run>& runs) override;
  void Finalize() override;

 private:
  std::vector<Figure> figures_;
  std::map<std::string, double> least_;
};

/// Names that several files measure against.
inline constexpr const char* kSpeex = "peer/speexdsp";
inline constexpr const char* kDefault = "default/16kHz";
inline constexpr const char* kPeak = "core/multiply-add-peak";

/// The CPU time of whole calls: the peer, the paper's methods, and the default chain's settings.
void add_call_costs(Suite& suite);

/// What a host of live streams meets: bursts, memory, creation, and many streams on one core.
void add_stream_costs(Suite& suite);

/// Whole runs of the command: with far at another rate, and offline.
void add_command_costs(Suite& suite);

/// The core's arithmetic peak, and the FFT.
void add_core_figures(Suite& suite);

}  // namespace unecho::bench
