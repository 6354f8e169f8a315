#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "byte_source.hpp"
#include "decode/decoder.hpp"
#include "sndfile_api.hpp"

namespace unecho::files {

/// What the user said about one input, and the front end's words for it.
struct InputOptions {
  std::string path = {};
  std::optional<sf::Info> raw = {};  ///< The format, if there is no header.
  std::vector<int> channels = {};    ///< Empty for all.
  int first_channel = 1;             ///< The number that `channels` counts from.
  std::string channels_option;
  std::string raw_advice;  ///< What to do with a file that has no header.
};

/// Decodes the chosen channels of a file or pipe. Every failure names the file.
class AudioInput {
 public:
  /// `source` must outlive this, and may serve another input too.
  AudioInput(ByteSource& source, const InputOptions& options);
  AudioInput(const AudioInput&) = delete;
  AudioInput& operator=(const AudioInput&) = delete;

  [[nodiscard]] const std::string& name() const { return source_.name(); }
  [[nodiscard]] int sample_rate_hz() const { return info_.sample_rate_hz; }
  [[nodiscard]] int format() const { return info_.format; }
  /// Counted from 0.
  [[nodiscard]] const std::vector<int>& channels() const { return channels_; }

  /// How many frames there are, once the end has been read. Until then, how many to expect, if
  /// that is known.
  [[nodiscard]] std::optional<std::int64_t> frames() const;

  /// An unecho::Reader.
  std::size_t read(std::int64_t first_frame, std::span<float> samples);

  /// What the user should know about the file. Call it when all reading is done.
  [[nodiscard]] std::vector<std::string> conclude();

 private:
  void open(const InputOptions& options);
  bool open_piped_wav();
  void open_with_ffmpeg(const std::string& refusal, const std::string& raw_advice);
  void start(std::function<std::unique_ptr<Decoder>()> make_decoder);
  void seek(std::int64_t frame);
  /// Decodes up to `frames` of all channels into `decoded_`.
  std::int64_t decode(std::int64_t frames);

  ByteSource& source_;
  Findings findings_;
  std::function<std::unique_ptr<Decoder>()> make_decoder_;
  std::unique_ptr<Decoder> decoder_;
  sf::Info info_;
  std::optional<std::int64_t> announced_pipe_end_;
  std::vector<int> channels_;
  std::vector<float> decoded_;
  std::int64_t position_ = 0;
  bool any_audio_ = false;
  std::optional<std::int64_t> end_;  // once reading has reached it
};

}  // namespace unecho::files
