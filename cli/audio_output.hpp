#pragma once

#include <sndfile.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "output_file.hpp"
#include "virtual_file.hpp"

namespace unecho::cli {

/// Encodes audio to a file or pipe. Without `finish`, a file is left as it was.
class AudioOutput {
 public:
  /// `frames` is the length, where it is known in advance.
  AudioOutput(const std::string& path, SF_INFO info, std::optional<std::int64_t> frames);

  /// Rounds and saturates, if the format has integers.
  void write(std::span<const float> samples);

  void finish();

  [[nodiscard]] std::int64_t frames() const { return frames_; }

 private:
  /// Arranges for a format to go to a pipe. Returns what the encoder is to write.
  int prepare_stream(const SF_INFO& info, std::optional<std::int64_t> frames);
  void store(std::int64_t offset, std::span<const char> bytes);
  void encode_pending();

  OutputFile destination_;
  std::optional<File> scratch_;  ///< Holds what must be complete before it can go to a pipe.
  std::string stream_header_;    ///< Goes to a pipe with the first audio.
  std::optional<VirtualFile> encoder_;
  std::int64_t max_bytes_ = SF_COUNT_MAX;
  std::vector<float> pending_;
  std::vector<int> integers_;
  std::int64_t frames_ = 0;
};

}  // namespace unecho::cli
