#include "suite.hpp"

#include <algorithm>
#include <cstdio>
#include <ostream>
#include <utility>

namespace unecho::bench {

void Suite::add(Figure figure, const std::function<void(benchmark::State&)>& body) {
  benchmark::RegisterBenchmark(figure.name.c_str(), body)
      ->Iterations(1)
      ->Repetitions(figure.repetitions);
  figures_.push_back(std::move(figure));
}

bool Suite::ReportContext(const Context& context) {
  PrintBasicContext(&GetErrorStream(), context);
  GetErrorStream() << "Measuring. All figures take about two minutes.\n";
  return true;
}

void Suite::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.run_type == Run::RT_Iteration) {
      const auto counter = run.counters.find(kValue);
      const double result =
          counter == run.counters.end() ? run.cpu_accumulated_time : counter->second.value;
      double& least = least_.try_emplace(run.run_name.function_name, result).first->second;
      least = std::min(least, result);
    }
  }
}

void Suite::Finalize() {
  std::map<std::string, double> values;
  for (const Figure& figure : figures_) {
    if (least_.contains(figure.name)) {
      values[figure.name] = figure.to_unit(least_[figure.name]);
    }
  }
  std::string group;
  for (const Figure& figure : figures_) {
    if (!values.contains(figure.name)) {
      continue;
    }
    const std::string own_group = figure.name.substr(0, figure.name.find('/'));
    std::printf("%s%-32s %9.2f %-8s", std::exchange(group, own_group) == own_group ? "" : "\n",
                figure.name.c_str(), values[figure.name], figure.unit.c_str());
    for (const std::string& other : figure.against) {
      if (values.contains(other)) {
        std::printf(" %7.3f x %s", values[figure.name] / values[other], other.c_str());
      }
    }
    std::printf("\n");
  }
}

}  // namespace unecho::bench
