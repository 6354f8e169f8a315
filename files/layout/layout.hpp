// Where the audio of a file really is. libsndfile believes every header, stops after the first of
// several joined files, and does not say when one is cut short. So it is shown one sound part at a
// time.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "layout/bytes.hpp"

namespace unecho::files {

enum class Flaw { kCutShort, kUnfinishedHeader, kDamaged, kUnreadRest };

/// `bytes` of the file from `offset`, or else `text`, filled up with zeros to `bytes`.
struct Extent {
  std::optional<std::int64_t> offset;
  std::int64_t bytes = 0;
  std::string text = {};
};

[[nodiscard]] Extent literal(const std::string& text);

/// What one decoder is shown as its file.
struct Part {
  std::vector<Extent> extents;
  /// If set, the extents hold bare samples, and this is the body of their WAV "fmt " chunk.
  std::string wav_format = {};
  std::optional<std::int64_t> frames = {};  ///< Where the decoder would only guess.

  [[nodiscard]] std::int64_t bytes() const;
};

/// Reads the extents of `part` as one file.
[[nodiscard]] ByteReader part_reader(ByteReader read, const Part& part);

struct Layout {
  std::vector<Part> parts;
  std::set<Flaw> flaws;
};

/// A file of no format that is known here becomes one part.
[[nodiscard]] Layout find_layout(const ByteReader& read, std::int64_t file_bytes);

// One for each family of formats. They find no parts in a file of another.

/// WAV, RF64, W64, AIFF, CAF, AU and NIST, whose headers announce a size.
[[nodiscard]] Layout sized_layout(const ByteReader& read, std::int64_t file_bytes);
[[nodiscard]] Layout ogg_layout(const ByteReader& read, std::int64_t file_bytes);
/// MP3 and MP2, between the offsets `start` and `end`.
[[nodiscard]] Layout mpeg_layout(const ByteReader& read, std::int64_t start, std::int64_t end);

}  // namespace unecho::files
