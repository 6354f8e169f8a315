#include <sndfile.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/stream/signals.hpp"
#include "suite.hpp"
#include "workload.hpp"

namespace unecho::bench {
namespace {

/// The generated call as WAV files, in a folder that lasts as long as this.
class Files {
 public:
  Files(int far_rate_hz, int mic_rate_hz, int seconds)
      : folder_(std::filesystem::temp_directory_path() /
                ("unecho-bench-" + std::to_string(getpid()))) {
    std::filesystem::create_directory(folder_);
    const testing::Call call = testing::make_call(call_recipe(mic_rate_hz, kRepeatedS));
    const auto far = testing::mixed(call.far, testing::noise(call.far.size(), 1e-4F, 1));
    write("far", testing::resampled(far, mic_rate_hz, far_rate_hz), far_rate_hz, seconds);
    write("mic", call.mic, mic_rate_hz, seconds);
  }
  ~Files() { std::filesystem::remove_all(folder_); }
  Files(const Files&) = delete;
  Files& operator=(const Files&) = delete;

  [[nodiscard]] std::string path(const std::string& track) const {
    return folder_ / (track + ".wav");
  }

 private:
  static constexpr int kRepeatedS = 20;

  void write(const std::string& track, const testing::Signal& samples, int rate_hz,
             int seconds) const {
    SF_INFO info{};
    info.samplerate = rate_hz;
    info.channels = 1;
    info.format = SF_FORMAT_WAV | SF_FORMAT_PCM_16;
    SNDFILE* file = sf_open(path(track).c_str(), SFM_WRITE, &info);
    for (int done_s = 0; done_s < seconds; done_s += kRepeatedS) {
      sf_write_float(file, samples.data(), std::ssize(samples));
    }
    sf_close(file);
  }

  std::filesystem::path folder_;
};

/// The CPU time of the whole process. Throws if it fails, so that a failure is never timed.
double command_cpu_s(std::vector<std::string> words) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) {
    arguments.push_back(word.data());
  }
  arguments.push_back(nullptr);
  pid_t child = 0;
  int status = 0;
  rusage usage{};
  if (posix_spawn(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) != 0 ||
      wait4(child, &status, 0, &usage) != child || status != 0) {
    throw std::runtime_error(words[0] + " failed");
  }
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

}  // namespace

void add_command_costs(Suite& suite) {
  for (const int seconds : {20, 120}) {
    for (const auto& [other_hz, mic_hz] : {std::pair(24000, 16000), std::pair(44100, 48000)}) {
      const auto name = [seconds, into_hz = mic_hz](int far_hz, const std::string& mode) {
        return "command-" + std::to_string(seconds) + "s/" + std::to_string(far_hz / 1000) + "-" +
               std::to_string(into_hz / 1000) + "kHz-" + mode;
      };
      for (const int far_hz : {mic_hz, other_hz}) {
        for (const std::string mode : {"causal", "offline"}) {
          suite.add(
              {.name = name(far_hz, mode), .against = {name(mic_hz, "causal")}, .repetitions = 3},
              [far_hz, into_hz = mic_hz, seconds, mode](benchmark::State& state) {
                const Files files(far_hz, into_hz, seconds);
                while (state.KeepRunning()) {
                  state.counters[kValue] = command_cpu_s(
                      {UNECHO_COMMAND, "cancel", "--far", files.path("far"), "--mic",
                       files.path("mic"), "--out", files.path("out"), "--quiet", "--" + mode});
                }
              });
        }
      }
    }
  }
}

}  // namespace unecho::bench
