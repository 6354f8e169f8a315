// What a job needs of FFmpeg. The command links its libraries, and Python has them through PyAV.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace unecho::files {

/// Samples without a header.
struct RawFormat {
  std::string codec;  ///< Such as pcm_s16le.
  int sample_rate_hz = 0;
  int channels = 0;
};

/// What a file says of itself, and of the track that was asked for.
struct Header {
  std::string refusal{};              ///< FFmpeg's reason, if it cannot be read.
  std::vector<int> track_channels{};  ///< Of each audio track. No such track leaves the rest empty.
  int sample_rate_hz = 0;
  std::string codec{};
  bool deep = false;          ///< Lossless, with more than 16 bits.
  double duration_s = 0;      ///< Zero if unknown.
  bool estimated = false;     ///< Whether that is a guess from the bit rate, or is another track's.
  std::int64_t bit_rate = 0;  ///< Zero unless the file holds this track alone.

  [[nodiscard]] bool lossless() const {
    return codec.starts_with("pcm_") || codec.ends_with("lac");
  }
};

struct Block {
  std::span<const float> samples{};  ///< Of all channels, and valid until the next block.
  std::optional<double> time_s{};    ///< From the start of the file.
  bool converted = false;            ///< From another rate or channel count than the header's.
  bool damaged = false;              ///< Some of the file could not be decoded.
};

/// Decodes one track from its start.
struct Decoder {
  virtual ~Decoder() = default;
  /// Nothing at the end.
  virtual std::optional<Block> next() = 0;
  Header header;
};

/// A file or a pipe. Far and mic may share one.
struct Input {
  virtual ~Input() = default;
  /// `track` counts from 0. With `to_the_end`, the sizes in a WAV header are ignored.
  virtual std::unique_ptr<Decoder> decode(int track, const std::optional<RawFormat>& raw,
                                          bool to_the_end) = 0;
  /// Gives the bytes that are at hand, and none only at the end. A pipe keeps its latest ones.
  virtual std::size_t read(std::int64_t offset, std::span<char> bytes) = 0;
  /// Reads all of a pipe, which then has a size.
  virtual void make_seekable() {}
  /// Of a pipe, how many bytes have come.
  [[nodiscard]] virtual std::int64_t end() const { return size.value_or(0); }
  /// Stops waiting for a pipe. Returns whether the user had ended it before.
  virtual bool stop_waiting() { return false; }

  /// Fewer than `count` only at the end.
  std::string bytes_at(std::int64_t offset, std::size_t count);

  std::string name;
  bool piped = false;
  std::optional<std::int64_t> size;  ///< Known where it can be read again.
};

/// How to write an output, in FFmpeg's names.
struct Encoding {
  std::string muxer;
  /// Encoders with their sample formats. The first that this FFmpeg can open is used.
  std::vector<std::pair<std::string, std::string>> codecs{};
  std::vector<std::pair<std::string, std::string>> options{};  ///< Of the muxer and the encoder.
  int sample_rate_hz = 0;
  int channels = 0;
  std::string preamble{};            ///< Goes before all that the muxer writes.
  std::int64_t announced_bytes = 0;  ///< The size that the header states until it is finished.
};

struct Encoder {
  virtual ~Encoder() = default;
  virtual void write(std::span<const float> samples) = 0;
  /// Writes the preamble again, where the output can seek.
  virtual void finish(const std::string& preamble) = 0;
};

}  // namespace unecho::files
