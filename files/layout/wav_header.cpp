#include "layout/wav_header.hpp"

#include <algorithm>

#include "layout/chunks.hpp"

namespace unecho::files {
namespace {

constexpr std::int64_t kUnsetSize = 0xFFFFFFFF;
/// Real formats take 16 to 50 bytes.
constexpr std::int64_t kMaxFormatBytes = 1024;

std::int64_t format_field(std::string_view format, std::size_t offset) {
  return from_little_endian(format.substr(std::min(offset, format.size()), 2));
}

std::int64_t format_tag(std::string_view format) {
  constexpr int kExtensibleTag = 0xFFFE;
  return format_field(format, format_field(format, 0) == kExtensibleTag ? 24 : 0);
}

/// The "fmt " chunk, and the name of the next.
std::string format_chunks(const std::string& format) {
  return "fmt " + little_endian(std::ssize(format), 4) + format +
         std::string(format.size() % 2, '\0') + "data";
}

}  // namespace

bool WavLayout::is_plain() const {
  const std::int64_t tag = format_tag(format);
  return tag == 1 || tag == 3 || tag == 6 || tag == 7;  // integers, floats, A-law and mu-law
}

bool WavLayout::is_mpeg() const { return format_tag(format) == 0x50 || format_tag(format) == 0x55; }

std::optional<WavLayout> read_wav_layout(const ByteReader& read,
                                         std::optional<std::int64_t> file_bytes) {
  const bool is_w64 = has_at(read, 0, "riff");
  const ChunkStyle& style = is_w64 ? kW64Chunks : kRiffChunks;
  auto riff = chunk_at(read, style, 0);
  if (!riff || (!is_w64 && riff->id != "RIFF" && riff->id != "RF64") ||
      !has_at(read, riff->body, is_w64 ? "wave" : "WAVE")) {
    return std::nullopt;
  }
  const std::int64_t first = riff->body + style.id_bytes;
  const auto format = find_chunk(read, style, first, "fmt ");
  if (!format || format->bytes == 0 || format->bytes > kMaxFormatBytes) {
    return std::nullopt;
  }
  WavLayout layout;
  layout.format = bytes_at(read, format->body, format->bytes);
  const auto large_sizes = find_chunk(read, style, first, "ds64");
  auto data = find_chunk(read, style, first, "data");
  if (!data) {
    return std::nullopt;
  }
  if (large_sizes && data->bytes == kUnsetSize) {
    riff->bytes = from_little_endian(bytes_at(read, large_sizes->body, 8));
    data->bytes = from_little_endian(bytes_at(read, large_sizes->body + 8, 8));
  }

  layout.data_offset = data->body;
  layout.end = std::max(riff->end(), data->end());
  layout.flaw = judge_size(read, style, *data, riff->end(), file_bytes);
  if (!layout.flaw) {
    layout.data_bytes = data->bytes;
  } else if (file_bytes) {
    layout.data_bytes = *file_bytes - layout.data_offset;
  }
  return layout;
}

std::string wav_header(const std::string& format, std::optional<std::int64_t> data_bytes) {
  const std::string chunks = "WAVE" + format_chunks(format);
  const std::int64_t bytes = std::min(data_bytes.value_or(kUnsetSize), kUnsetSize);
  const auto riff_bytes = std::min<std::int64_t>(std::ssize(chunks) + 4 + bytes, kUnsetSize);
  return "RIFF" + little_endian(riff_bytes, 4) + chunks + little_endian(bytes, 4);
}

std::string growing_wav_header(const std::string& format, std::int64_t data_bytes) {
  constexpr int kSizesBytes = 28;
  const std::string chunks = format_chunks(format);
  const std::int64_t riff_bytes =
      12 + kSizesBytes + std::ssize(chunks) + 4 + data_bytes + data_bytes % 2;
  if (riff_bytes < kUnsetSize) {
    return "RIFF" + little_endian(riff_bytes, 4) + "WAVEJUNK" + little_endian(kSizesBytes, 4) +
           std::string(kSizesBytes, '\0') + chunks + little_endian(data_bytes, 4);
  }
  const std::int64_t frames = data_bytes / format_field(format, 12);
  return "RF64" + little_endian(kUnsetSize, 4) + "WAVEds64" + little_endian(kSizesBytes, 4) +
         little_endian(riff_bytes, 8) + little_endian(data_bytes, 8) + little_endian(frames, 8) +
         little_endian(0, 4) + chunks + little_endian(kUnsetSize, 4);
}

std::string wav_format(int tag, int sample_rate_hz, int channels, int sample_bytes) {
  constexpr int kIntegerTag = 1;  // the only one without a field for the size of an extension
  const std::int64_t frame_bytes = channels * sample_bytes;
  return little_endian(tag, 2) + little_endian(channels, 2) + little_endian(sample_rate_hz, 4) +
         little_endian(sample_rate_hz * frame_bytes, 4) + little_endian(frame_bytes, 2) +
         little_endian(8 * sample_bytes, 2) + little_endian(0, tag == kIntegerTag ? 0 : 2);
}

}  // namespace unecho::files
