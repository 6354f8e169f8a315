#include "wav_header.hpp"

#include <algorithm>
#include <limits>

namespace unecho::cli {
namespace {

constexpr std::int64_t kFileHeaderBytes = 12;
constexpr std::int64_t kChunkHeaderBytes = 8;
constexpr std::int64_t kUnsetSize = 0xFFFFFFFF;
/// Programs that write to a pipe announce zero, or about 2 or 4 GiB. The lowest of those is this.
constexpr std::int64_t kLowestPlaceholder = 0x7FFF0000;
/// Up to this much after the audio is taken as padding or a tag, whatever it holds.
constexpr std::int64_t kMaxPaddingBytes = 4096;
/// Real formats take 16 to 50 bytes.
constexpr std::int64_t kMaxFormatBytes = 1024;
/// Bounds the search through a damaged file. Real ones have a handful of chunks.
constexpr int kMaxChunks = 256;

std::string bytes_at(const ByteReader& read, std::int64_t offset, std::int64_t count) {
  std::string bytes(count, '\0');
  bytes.resize(read(offset, bytes));
  return bytes;
}

std::int64_t from_little_endian(const std::string& bytes) {
  std::uint64_t value = 0;
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) {
    value = value << 8 | static_cast<unsigned char>(*byte);
  }
  // Small enough that adding an offset cannot overflow.
  return static_cast<std::int64_t>(
      std::min<std::uint64_t>(value, std::numeric_limits<std::int64_t>::max() / 2));
}

std::string little_endian(std::int64_t value, int count) {
  std::string bytes;
  for (int i = 0; i < count; ++i) {
    bytes += static_cast<char>(value >> (8 * i));
  }
  return bytes;
}

struct Chunk {
  std::string id;
  std::int64_t body;
  std::int64_t bytes;
};

std::optional<Chunk> chunk_at(const ByteReader& read, std::int64_t offset) {
  const std::string header = bytes_at(read, offset, kChunkHeaderBytes);
  if (std::ssize(header) < kChunkHeaderBytes) {
    return std::nullopt;
  }
  return Chunk{header.substr(0, 4), offset + kChunkHeaderBytes,
               from_little_endian(header.substr(4))};
}

bool metadata_at(const ByteReader& read, std::int64_t offset, std::int64_t file_bytes) {
  const auto chunk = chunk_at(read, offset);
  const auto printable = [](char letter) { return letter >= ' ' && letter <= '~'; };
  return chunk && (chunk->id.starts_with("ID3") ||
                   (std::all_of(chunk->id.begin(), chunk->id.end(), printable) &&
                    chunk->body + chunk->bytes <= file_bytes));
}

/// Judges the size that the header announces by what the file holds.
WavLayout::Size judge_size(const ByteReader& read, const Chunk& data, std::int64_t riff_end,
                           std::optional<std::int64_t> file_bytes) {
  using Size = WavLayout::Size;
  const bool huge = data.bytes >= kLowestPlaceholder;
  if (!file_bytes) {
    return data.bytes == 0 || huge ? Size::kUnset : Size::kRight;
  }
  const std::int64_t end = data.body + data.bytes;
  if (end > *file_bytes) {
    return huge ? Size::kUnset : Size::kCutShort;
  }
  if (end == *file_bytes || metadata_at(read, end, *file_bytes) ||
      metadata_at(read, end + data.bytes % 2, *file_bytes)) {
    return Size::kRight;
  }
  // A recorder that updates its header now and then leaves audio beyond both sizes.
  const bool overgrown = *file_bytes - std::max(end, riff_end) > kMaxPaddingBytes;
  return data.bytes == 0 || overgrown ? Size::kUnset : Size::kRight;
}

}  // namespace

std::optional<WavLayout> read_wav_layout(const ByteReader& read,
                                         std::optional<std::int64_t> file_bytes) {
  const auto riff = chunk_at(read, 0);
  if (!riff || (riff->id != "RIFF" && riff->id != "RF64") ||
      bytes_at(read, riff->body, 4) != "WAVE") {
    return std::nullopt;
  }
  WavLayout layout;
  std::optional<std::int64_t> rf64_data_bytes;
  auto chunk = chunk_at(read, kFileHeaderBytes);
  for (int count = 0; chunk && chunk->id != "data" && count < kMaxChunks; ++count) {
    if (chunk->id == "fmt " && chunk->bytes <= kMaxFormatBytes) {
      layout.format = bytes_at(read, chunk->body, chunk->bytes);
    } else if (chunk->id == "ds64") {
      rf64_data_bytes = from_little_endian(bytes_at(read, chunk->body + 8, 8));
    }
    chunk = chunk_at(read, chunk->body + chunk->bytes + chunk->bytes % 2);
  }
  if (!chunk || chunk->id != "data" || layout.format.empty()) {
    return std::nullopt;
  }

  if (rf64_data_bytes && chunk->bytes == kUnsetSize) {
    chunk->bytes = *rf64_data_bytes;
  }
  layout.data_offset = chunk->body;
  layout.size = judge_size(read, *chunk, riff->body + riff->bytes, file_bytes);
  if (layout.size == WavLayout::Size::kRight) {
    layout.data_bytes = chunk->bytes;
  } else if (file_bytes) {
    layout.data_bytes = *file_bytes - layout.data_offset;
  }
  return layout;
}

std::string wav_header(const std::string& format, std::optional<std::int64_t> data_bytes) {
  const std::string chunks = "WAVEfmt " + little_endian(std::ssize(format), 4) + format +
                             std::string(format.size() % 2, '\0') + "data";
  const std::int64_t bytes = std::min(data_bytes.value_or(kUnsetSize), kUnsetSize);
  const std::int64_t riff_bytes = std::min(std::ssize(chunks) + 4 + bytes, kUnsetSize);
  return "RIFF" + little_endian(riff_bytes, 4) + chunks + little_endian(bytes, 4);
}

std::string wav_format(int format_tag, int sample_rate_hz, int channels, int sample_bytes) {
  constexpr int kIntegerTag = 1;  // the only one without a field for the size of an extension
  const std::int64_t frame_bytes = channels * sample_bytes;
  return little_endian(format_tag, 2) + little_endian(channels, 2) +
         little_endian(sample_rate_hz, 4) + little_endian(sample_rate_hz * frame_bytes, 4) +
         little_endian(frame_bytes, 2) + little_endian(8 * sample_bytes, 2) +
         little_endian(0, format_tag == kIntegerTag ? 0 : 2);
}

}  // namespace unecho::cli
