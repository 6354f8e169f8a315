// ffmpeg is told a file's format and never left to guess. It would find MP3 in raw PCM, and follow
// a playlist to other files and to the network.
#include <array>

#include "decode/decoder.hpp"

namespace unecho::files {
namespace {

struct Signature {
  int offset;
  std::string_view bytes;
  FfmpegFormat format;
};

constexpr auto kSignatures = std::to_array<Signature>({
    {4, "ftyp", {"mov", "MP4 or M4A"}},
    {4, "moov", {"mov", "QuickTime"}},
    {4, "mdat", {"mov", "QuickTime"}},
    {4, "wide", {"mov", "QuickTime"}},
    {0, "\x1A\x45\xDF\xA3", {"matroska", "WebM or Matroska"}},
    {0, "\x30\x26\xB2\x75", {"asf", "WMA or WMV"}},
    {0, "#!AMR", {"amr", "AMR"}},
    {8, "AVI ", {"avi", "AVI"}},
    {0, "FLV\x01", {"flv", "FLV"}},
    {0, "wvpk", {"wv", "WavPack"}},
    {0, {"\0\0\x01\xBA", 4}, {"mpeg", "an MPEG program stream"}},
    {8, "WAVE", {"wav", nullptr}},
    {24, "wave", {"w64", nullptr}},
    {8, "AIF", {"aiff", nullptr}},
    {0, "caff", {"caf", nullptr}},
    {0, ".snd", {"au", nullptr}},
    {0, "OggS", {"ogg", nullptr}},
    {0, "fLaC", {"flac", nullptr}},
});

/// AAC without a container has no signature but its frames.
bool adts_frames_at(const ByteReader& read, std::int64_t offset) {
  for (int count = 0; count < 3; ++count) {
    const std::int64_t header = from_big_endian(bytes_at(read, offset, 6));
    const std::int64_t bytes = header >> 5 & 0x1FFF;
    if ((header >> 32 & 0xFFF6) != 0xFFF0 || (header >> 26 & 15) > 12 || bytes < 7) {
      return false;
    }
    offset += bytes;
  }
  return true;
}

bool transport_packets_at(const ByteReader& read, std::int64_t offset) {
  constexpr int kPacketBytes = 188;
  for (int count = 0; count < 5; ++count) {
    if (!has_at(read, offset + count * kPacketBytes, "G")) {
      return false;
    }
  }
  return true;
}

}  // namespace

std::optional<FfmpegFormat> ffmpeg_format(const ByteReader& read) {
  const std::int64_t start = skip_tags(read, 0);
  for (const Signature& signature : kSignatures) {
    if (has_at(read, start + signature.offset, signature.bytes)) {
      return signature.format;
    }
  }
  if (adts_frames_at(read, start)) {
    return FfmpegFormat{"aac", "AAC"};
  }
  if (transport_packets_at(read, start)) {
    return FfmpegFormat{"mpegts", "an MPEG transport stream"};
  }
  return std::nullopt;
}

}  // namespace unecho::files
