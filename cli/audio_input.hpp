#pragma once

#include <sndfile.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "byte_source.hpp"
#include "virtual_file.hpp"
#include "wav_header.hpp"

namespace unecho::cli {

/// What the user said about one input.
struct InputOptions {
  std::string path;
  std::optional<SF_INFO> raw;  ///< The format, if there is no header.
  std::vector<int> channels;   ///< Counted from 1. Empty for all.
};

/// Decodes the chosen channels of a file or pipe. Every failure names the file.
class AudioInput {
 public:
  /// `source` must outlive this, and may serve another input too. `role` is "far" or "mic".
  AudioInput(ByteSource& source, const InputOptions& options, const std::string& role);

  [[nodiscard]] const std::string& name() const { return source_.name(); }
  [[nodiscard]] int sample_rate_hz() const { return decoder_->info().samplerate; }
  [[nodiscard]] int format() const { return decoder_->info().format; }
  /// Counted from 0.
  [[nodiscard]] const std::vector<int>& channels() const { return channels_; }

  /// How many frames to expect. Unknown for a pipe.
  [[nodiscard]] std::optional<std::int64_t> frames() const;

  /// An unecho::Reader.
  std::size_t read(std::int64_t first_frame, std::span<float> samples);

  /// What the user should know about the file, once it has been read.
  [[nodiscard]] std::optional<std::string> warning() const;

 private:
  /// What the decoder gets to see: `header`, then `bytes` of the source from `offset`.
  struct View {
    std::string header;
    std::int64_t offset = 0;
    std::optional<std::int64_t> bytes;
    SF_INFO info{};
  };

  [[nodiscard]] View find_audio();
  [[nodiscard]] std::unique_ptr<VirtualFile> open(const View& view) const;
  void seek(std::int64_t frame);
  /// Decodes up to `frames` of all channels into `decoded_`.
  std::int64_t decode(std::int64_t frames);

  ByteSource& source_;
  WavLayout::Size header_size_ = WavLayout::Size::kRight;
  View view_;
  std::unique_ptr<VirtualFile> decoder_;
  std::vector<int> channels_;
  std::vector<float> decoded_;
  std::int64_t position_ = 0;
  bool any_audio_ = false;
};

}  // namespace unecho::cli
