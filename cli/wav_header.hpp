// The two things about WAV that libsndfile does not do: reading files whose sizes were never filled
// in, and writing to a pipe.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>

namespace unecho::cli {

/// Fills `bytes` from `offset`, and returns how many it gave: fewer than fit only at the end.
using ByteReader = std::function<std::size_t(std::int64_t offset, std::span<char> bytes)>;

/// Where the audio of a WAV or RF64 file really is.
struct WavLayout {
  enum class Size {
    kRight,
    kUnset,     ///< A placeholder or out of date. The audio runs to the end of the file.
    kCutShort,  ///< The file ends before the audio that it announces does.
  };

  std::string format;  ///< The body of the "fmt " chunk.
  std::int64_t data_offset = 0;
  std::optional<std::int64_t> data_bytes;  ///< Empty if the audio runs to the end of a pipe.
  Size size = Size::kRight;
};

/// Nothing unless this is a WAV or RF64 file with a whole header. `file_bytes` is empty for a pipe,
/// which is then read no further than the header.
[[nodiscard]] std::optional<WavLayout> read_wav_layout(const ByteReader& read,
                                                       std::optional<std::int64_t> file_bytes);

/// All that comes before the audio. A size that is unknown or too large is left unset.
[[nodiscard]] std::string wav_header(const std::string& format,
                                     std::optional<std::int64_t> data_bytes);

/// The body of a "fmt " chunk.
[[nodiscard]] std::string wav_format(int format_tag, int sample_rate_hz, int channels,
                                     int sample_bytes);

}  // namespace unecho::cli
