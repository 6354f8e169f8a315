#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <stdexcept>
#include <string>

#include "byte_source.hpp"
#include "layout/layout.hpp"
#include "sndfile_api.hpp"

namespace unecho::files {

/// What the user should know about one input. It grows while the input is read.
struct Findings {
  std::set<Flaw> flaws;
  std::set<std::string> remarks;  ///< Each continues a sentence that starts with the file's name.
};

/// Turns a file into interleaved floats, from its start on.
class Decoder {
 public:
  virtual ~Decoder() = default;

  /// `frames` is sf::kUnknownFrames for a pipe.
  [[nodiscard]] virtual const sf::Info& info() const = 0;

  /// Returns how many frames it gave, which is fewer than fit only at the end.
  virtual std::int64_t read(std::span<float> samples) = 0;

  /// Goes to exactly `frame`, which is at most `info().frames`, or returns false and stays.
  virtual bool seek(std::int64_t /*frame*/) { return false; }
};

// The sources and findings must outlive the decoders. Every failure names the file.

/// Decodes with libsndfile. `raw` is the format of a part that has no header.
/// Throws UnreadableFormat if it cannot start.
[[nodiscard]] std::unique_ptr<Decoder> part_decoder(ByteSource& source, const Part& part,
                                                    Findings& findings,
                                                    const std::optional<sf::Info>& raw = {});

/// Decodes parts in turn, at the highest rate and with the most channels that any of them has.
/// Throws UnreadableFormat if it cannot start.
[[nodiscard]] std::unique_ptr<Decoder> joined_decoder(ByteSource& source, const Layout& layout,
                                                      Findings& findings);

/// Gives the audio of `decoder` at another rate.
[[nodiscard]] std::unique_ptr<Decoder> resampling_decoder(std::unique_ptr<Decoder> decoder,
                                                          int rate_hz, const std::string& name);

/// A kind of file that ffmpeg may be asked to read.
struct FfmpegFormat {
  const char* demuxer;
  const char* name;  ///< Null if libsndfile reads most such files.
};

[[nodiscard]] std::optional<FfmpegFormat> ffmpeg_format(const ByteReader& read);

/// Decodes a seekable source with the ffmpeg in PATH. Null if there is none.
[[nodiscard]] std::unique_ptr<Decoder> ffmpeg_decoder(ByteSource& source,
                                                      const FfmpegFormat& format,
                                                      Findings& findings);

}  // namespace unecho::files
