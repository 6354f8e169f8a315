// The headers of WAV, RF64 and W64. libsndfile cannot read them with unset sizes or write them to a
// pipe, and it takes the floats of an extensible W64 for integers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "layout/bytes.hpp"
#include "layout/layout.hpp"

namespace unecho::files {

/// Where the audio of a file really is.
struct WavLayout {
  std::string format;  ///< The body of the "fmt " chunk.
  std::int64_t data_offset = 0;
  std::optional<std::int64_t> data_bytes;  ///< Empty if the audio runs to the end of a pipe.
  std::int64_t end = 0;                    ///< Of all chunks, by the header.
  std::optional<Flaw> flaw;

  /// Whether every sample stands alone, so that the audio can be read without its header.
  [[nodiscard]] bool is_plain() const;
  [[nodiscard]] bool is_mpeg() const;
};

/// Nothing unless this is a WAV, RF64 or W64 file with a whole header. `file_bytes` is empty for a
/// pipe, which is then read no further than the header.
[[nodiscard]] std::optional<WavLayout> read_wav_layout(const ByteReader& read,
                                                       std::optional<std::int64_t> file_bytes);

/// All that comes before the audio. A size that is unknown or too large is left unset.
[[nodiscard]] std::string wav_header(const std::string& format,
                                     std::optional<std::int64_t> data_bytes);

/// Has one length for any `data_bytes`: it is a WAV's while that can hold them, and then an RF64's.
[[nodiscard]] std::string growing_wav_header(const std::string& format, std::int64_t data_bytes);

/// The body of a "fmt " chunk.
[[nodiscard]] std::string wav_format(int tag, int sample_rate_hz, int channels, int sample_bytes);

}  // namespace unecho::files
