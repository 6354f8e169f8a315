#pragma once

#include <stdexcept>

#include "output.hpp"
#include "rate_check.hpp"
#include "summary.hpp"
#include "track.hpp"

namespace unecho::files {

/// The library's refusal of a `Config`, in its own words.
struct BadSetting : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// What a front end hears of a run. Each may be empty, and may throw.
struct Listeners {
  /// How many seconds are done, of the analysis or else of the output.
  std::function<void(bool analysing, double done_s)> progress{};
  /// Called with each piece of output, unless far seems to be a copy of mic.
  std::function<void()> output_is_sound{};
  using Samples = std::span<const float>;
  std::function<void(double end_s, Samples mic, Samples out, const Stats&)> hop{};
};

/// Cancels the echo in one pair of inputs, for the command and for Python. Throws
/// std::invalid_argument for a bad option, and another std::exception for a bad file.
class Job {
 public:
  /// Reads the headers, which add the rates and channel counts to `config`. Without a `mode`, two
  /// whole files are cancelled offline, unless `config` asks for what a live call would do.
  /// The offline mode needs inputs that have a size.
  Job(const TrackChoice& far, const TrackChoice& mic, const Config& config,
      std::optional<Mode> mode, const OptionNames& names);
  /// mic's length, or zero if it is unknown.
  [[nodiscard]] double duration_s() const { return mic_.duration_s(); }
  /// Call it once.
  [[nodiscard]] Outcome run(const Destination& destination, const Listeners& listeners);

 private:
  void refuse_shared_channels() const;
  bool compare_tracks(std::int64_t first_frame, std::int64_t frames, bool last);
  void add_warnings(Outcome& outcome);
  std::optional<TrueRates> true_rates();
  [[nodiscard]] bool whole() const {
    return far_.choice().input->size && mic_.choice().input->size;
  }

  Track far_, mic_;
  Config config_;
  Mode mode_;
  OptionNames names_;
  /// For each pair of a mic and a far channel that may yet be one signal: samples, then powers.
  struct Pair {
    std::size_t mic, far;
    double low = 0, low_error = 0, signal = 0, difference = 0, allowed = 0, worst = 0;
  };
  std::vector<Pair> alike_;
  double compared_s_ = 0;  // but for silence
};

}  // namespace unecho::files
