#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "audio_input.hpp"
#include "byte_source.hpp"
#include "outcome.hpp"
#include "unecho/unecho.hpp"

namespace unecho::files {

/// The library's refusal of a `Config`, in its own words.
class BadSetting : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// Cancels the echo in one pair of inputs, for the command and for Python. Throws
/// std::invalid_argument for a bad option, and another std::exception for a bad file.
class Job {
 public:
  /// Told how many seconds are done, of the analysis or else of the output. It may throw.
  using OnProgress = std::function<void(bool analysing, double done_s)>;

  /// Opens the inputs, and reads nothing yet. `stop` is as for ByteSource.
  Job(InputOptions far, InputOptions mic, const std::function<bool()>& stop = {});

  [[nodiscard]] const ByteSource& far_bytes() const { return far_bytes_; }
  [[nodiscard]] const ByteSource& mic_bytes() const { return mic_bytes_; }

  /// Reads the headers, which add the rates and channel counts to `config`. Call it once.
  void prepare(const Config& config, Mode mode);

  /// mic's length, if it is known in advance.
  [[nodiscard]] std::optional<double> duration_s() const;

  /// Writes all of `out`, in `container`. If `dump_file` is not null, it gets the inner signals.
  /// Call it once, after `prepare`.
  [[nodiscard]] Outcome run(const File& out, bool seekable, int container,
                            const OnProgress& on_progress, const File* dump_file = nullptr);

 private:
  [[nodiscard]] std::vector<std::string> warnings();

  InputOptions far_options_;
  InputOptions mic_options_;
  ByteSource far_bytes_;
  std::unique_ptr<ByteSource> separate_mic_bytes_;
  ByteSource& mic_bytes_;
  std::unique_ptr<AudioInput> far_;
  std::unique_ptr<AudioInput> mic_;
  Config config_;
  Mode mode_ = Mode::kCausal;
};

}  // namespace unecho::files
