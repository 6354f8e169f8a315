#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "platform/file.hpp"
#include "virtual_file.hpp"

namespace unecho::files {

/// Encodes audio to a file or pipe.
class AudioOutput {
 public:
  /// `file` must outlive this. `frames` is the length, where it is known in advance.
  AudioOutput(const File& file, bool seekable, sf::Info info, std::optional<std::int64_t> frames);

  /// Rounds and saturates, if the format has integers.
  void write(std::span<const float> samples);

  void finish();

  [[nodiscard]] std::int64_t frames() const { return frames_; }

 private:
  /// Arranges for a WAV header of our own. Returns what the encoder is to write.
  int take_over_wav(const sf::Info& info, std::optional<std::int64_t> frames);
  void store(std::int64_t offset, std::span<const char> bytes);
  void encode_pending();

  const File& file_;
  bool seekable_;
  std::optional<File> scratch_;    ///< Holds what must be complete before it can go to a pipe.
  std::string stream_header_;      ///< Goes to a pipe with the first audio.
  std::string growing_format_;     ///< Of a WAV file that may have to become RF64.
  std::int64_t header_bytes_ = 0;  ///< Kept free for that file's header.
  std::int64_t written_bytes_ = 0;
  std::int64_t max_bytes_ = INT64_MAX;
  std::vector<float> pending_;
  std::vector<int> integers_;
  std::int64_t frames_ = 0;
  std::unique_ptr<VirtualFile> encoder_;  ///< Last, as it writes when it is destroyed.
};

}  // namespace unecho::files
