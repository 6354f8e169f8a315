#include "layout/chunks.hpp"

#include <algorithm>

namespace unecho::files {
namespace {

/// Programs that write to a pipe announce zero, or about 2 or 4 GiB. The lowest of those is this.
constexpr std::int64_t kLowestPlaceholder = 0x7F000000;
/// Bounds the search through a damaged file. Real ones have a handful of chunks.
constexpr int kMaxChunks = 256;

bool metadata_at(const ByteReader& read, const ChunkStyle& style, std::int64_t offset,
                 std::int64_t file_bytes) {
  const auto chunk = chunk_at(read, style, offset);
  const auto printable = [](char letter) { return letter >= ' ' && letter <= '~'; };
  return chunk && (chunk->id.starts_with("ID3") || sized_file_at(read, offset) ||
                   (std::all_of(chunk->id.begin(), chunk->id.end(), printable) &&
                    chunk->end() <= file_bytes));
}

}  // namespace

std::optional<Chunk> chunk_at(const ByteReader& read, const ChunkStyle& style,
                              std::int64_t offset) {
  const int header_bytes = style.id_bytes + style.size_bytes;
  const std::string header = bytes_at(read, offset, header_bytes);
  if (std::ssize(header) < header_bytes) {
    return std::nullopt;
  }
  const std::int64_t size =
      (style.is_big_endian ? from_big_endian : from_little_endian)(header.substr(style.id_bytes));
  return Chunk{header.substr(0, 4), offset + header_bytes,
               std::max<std::int64_t>(size - (style.size_counts_header ? header_bytes : 0), 0)};
}

std::optional<Chunk> find_chunk(const ByteReader& read, const ChunkStyle& style,
                                std::int64_t offset, std::string_view id) {
  for (int count = 0; count < kMaxChunks; ++count) {
    auto chunk = chunk_at(read, style, offset);
    if (!chunk || chunk->id == id) {
      return chunk;
    }
    if (chunk->id == "data") {
      break;
    }
    offset = chunk->padded_end(style);
  }
  return std::nullopt;
}

bool sized_file_at(const ByteReader& read, std::int64_t offset) {
  const std::string magic = bytes_at(read, offset, 4);
  return magic == "RIFF" || magic == "RIFX" || magic == "RF64" || magic == "riff" ||
         magic == "FORM" || magic == "caff" || magic == ".snd" || magic == "NIST";
}

std::optional<Flaw> judge_size(const ByteReader& read, const ChunkStyle& style, const Chunk& audio,
                               std::int64_t form_end, std::optional<std::int64_t> file_bytes) {
  const bool huge = audio.bytes >= kLowestPlaceholder;
  if (!file_bytes) {
    return audio.bytes == 0 || huge ? std::optional(Flaw::kUnfinishedHeader) : std::nullopt;
  }
  if (audio.end() > *file_bytes) {
    return huge ? Flaw::kUnfinishedHeader : Flaw::kCutShort;
  }
  if (audio.end() == *file_bytes || metadata_at(read, style, audio.end(), *file_bytes) ||
      metadata_at(read, style, audio.padded_end(style), *file_bytes)) {
    return std::nullopt;
  }
  // A recorder that updates its header now and then leaves audio beyond both sizes.
  const bool overgrown = *file_bytes - std::max(audio.end(), form_end) > kMaxPaddingBytes;
  return audio.bytes == 0 || overgrown ? std::optional(Flaw::kUnfinishedHeader) : std::nullopt;
}

}  // namespace unecho::files
