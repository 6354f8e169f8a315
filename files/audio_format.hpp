// Sample formats and containers, in libsndfile's terms.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sndfile_api.hpp"

namespace unecho::files {

/// A sample format in which every sample stands alone.
struct Encoding {
  std::string_view name;  ///< As ffmpeg calls it, without the byte order.
  int subtype;
  int bytes;
  int bits;  ///< Of the integers that it is written from. Zero for floats.
  int wav_tag;
};

/// Nothing for compressed formats.
[[nodiscard]] std::optional<Encoding> encoding_of(int format);

/// Whether the samples have more than 16 bits.
[[nodiscard]] bool is_deep(int format);

/// Reads ENCODING:RATE[:CHANNELS], such as s16le:16000:2. Throws std::invalid_argument.
[[nodiscard]] sf::Info parse_raw_format(const std::string& text);

/// The format that an extension such as "flac" stands for, in any case. It has a subtype only where
/// the extension leaves no choice.
[[nodiscard]] std::optional<int> container_named(std::string extension);

/// The common ones, for messages.
[[nodiscard]] std::string container_names();

/// `container` with the sample format of `source`, or with the nearest that it can hold.
[[nodiscard]] int closest_format(int container, int source);

}  // namespace unecho::files
