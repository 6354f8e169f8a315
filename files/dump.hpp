#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "platform/file.hpp"
#include "unecho/unecho.hpp"

namespace unecho::files {

/// Writes the inner signals of a run as CSV, in constant memory: a row for each piece of output.
class Dump {
 public:
  /// `file` must outlive this.
  Dump(const File& file, int sample_rate_hz, int channels);

  /// Takes mic as it is read, which is ahead of the output, and more than once when offline.
  void hear_mic(std::int64_t first_frame, std::span<const float> samples);
  void hear_out(std::span<const float> samples);

  /// Ends the row of the output up to `frames`.
  void add_row(std::int64_t frames, const Stats& stats);

  /// Writes the rows that are held back. Call it after the last.
  void flush();

 private:
  const File& file_;
  int sample_rate_hz_;
  std::size_t channels_;
  std::vector<double> mic_energies_;  // of the latest frames, by their position modulo its size
  double out_energy_ = 0;
  std::int64_t frames_ = 0;
  std::string text_;
};

}  // namespace unecho::files
