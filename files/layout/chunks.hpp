// Containers that are a list of chunks, each with a name and a size.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "layout/bytes.hpp"
#include "layout/layout.hpp"

namespace unecho::files {

/// Up to this much after the audio is taken as padding or a tag, whatever it holds.
inline constexpr std::int64_t kMaxPaddingBytes = 4096;

struct ChunkStyle {
  int id_bytes;
  int size_bytes;
  bool is_big_endian;
  int alignment;
  bool size_counts_header = false;
};

inline constexpr ChunkStyle kRiffChunks{4, 4, false, 2};
inline constexpr ChunkStyle kW64Chunks{16, 8, false, 8, true};
inline constexpr ChunkStyle kAiffChunks{4, 4, true, 2};
inline constexpr ChunkStyle kCafChunks{4, 8, true, 1};

struct Chunk {
  std::string id;  ///< The first four bytes.
  std::int64_t body;
  std::int64_t bytes;

  [[nodiscard]] std::int64_t end() const { return body + bytes; }
  [[nodiscard]] std::int64_t padded_end(const ChunkStyle& style) const {
    return end() + (style.alignment - bytes % style.alignment) % style.alignment;
  }
};

[[nodiscard]] std::optional<Chunk> chunk_at(const ByteReader& read, const ChunkStyle& style,
                                            std::int64_t offset);

/// The first chunk called `id` from `offset` on. The search ends at a chunk called "data".
[[nodiscard]] std::optional<Chunk> find_chunk(const ByteReader& read, const ChunkStyle& style,
                                              std::int64_t offset, std::string_view id);

/// Whether a file that `sized_layout` reads starts at `offset`.
[[nodiscard]] bool sized_file_at(const ByteReader& read, std::int64_t offset);

/// What is wrong with the size of the chunk `audio`, if anything: it is then taken to run to the
/// end of the file. `form_end` is where the header says that all chunks end. `file_bytes` is empty
/// for a pipe, which is not read.
[[nodiscard]] std::optional<Flaw> judge_size(const ByteReader& read, const ChunkStyle& style,
                                             const Chunk& audio, std::int64_t form_end,
                                             std::optional<std::int64_t> file_bytes);

}  // namespace unecho::files
