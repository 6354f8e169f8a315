#include "layout/bytes.hpp"

#include <algorithm>
#include <utility>

namespace unecho::files {
namespace {

constexpr std::int64_t kScanBytes = 1 << 14;

}  // namespace

ByteReader buffered(ByteReader read) {
  return [read = std::move(read), block = std::string(), start = std::int64_t{0}](
             std::int64_t offset, std::span<char> bytes) mutable {
    if (offset < start || offset + std::ssize(bytes) > start + std::ssize(block)) {
      block = bytes_at(read, offset, std::max<std::int64_t>(std::ssize(bytes), kScanBytes));
      start = offset;
    }
    return block.copy(bytes.data(), bytes.size(), offset - start);
  };
}

std::string bytes_at(const ByteReader& read, std::int64_t offset, std::int64_t count) {
  std::string bytes(count, '\0');
  bytes.resize(read(offset, bytes));
  return bytes;
}

bool has_at(const ByteReader& read, std::int64_t offset, std::string_view text) {
  return bytes_at(read, offset, std::ssize(text)) == text;
}

std::optional<std::int64_t> find_text(const ByteReader& read, std::int64_t offset,
                                      std::string_view text) {
  for (;; offset += kScanBytes - std::ssize(text)) {
    const std::string block = bytes_at(read, offset, kScanBytes);
    if (const std::size_t place = block.find(text); place != std::string::npos) {
      return offset + static_cast<std::int64_t>(place);
    }
    if (std::ssize(block) < kScanBytes) {
      return std::nullopt;
    }
  }
}

std::int64_t from_big_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) {
    value = value << 8 | static_cast<unsigned char>(byte);
  }
  return static_cast<std::int64_t>(std::min<std::uint64_t>(value, kEndlessBytes));
}

std::int64_t from_little_endian(std::string_view bytes) {
  return from_big_endian(std::string(bytes.rbegin(), bytes.rend()));
}

std::string big_endian(std::int64_t value, int count) {
  const std::string bytes = little_endian(value, count);
  return {bytes.rbegin(), bytes.rend()};
}

std::string little_endian(std::int64_t value, int count) {
  std::string bytes;
  for (int i = 0; i < count; ++i) {
    bytes += static_cast<char>(value >> (8 * i));
  }
  return bytes;
}

std::int64_t tag_bytes_at(const ByteReader& read, std::int64_t offset) {
  constexpr int kId3v1Bytes = 128;
  constexpr int kId3v2HeaderBytes = 10;
  constexpr int kApeHeaderBytes = 32;
  if (has_at(read, offset, "TAG")) {
    return kId3v1Bytes;
  }
  if (has_at(read, offset, "ID3")) {
    const std::string header = bytes_at(read, offset, kId3v2HeaderBytes);
    if (std::ssize(header) < kId3v2HeaderBytes || header[3] < 2 || header[3] > 4) {
      return 0;
    }
    std::int64_t bytes = 0;
    for (const char septet : header.substr(6)) {
      bytes = bytes << 7 | (septet & 0x7F);
    }
    const bool has_footer = (header[5] & 0x10) != 0;
    return bytes + (has_footer ? 2 : 1) * kId3v2HeaderBytes;
  }
  if (has_at(read, offset, "APETAGEX")) {
    const bool is_header = (from_little_endian(bytes_at(read, offset + 20, 4)) >> 29 & 1) != 0;
    return kApeHeaderBytes + (is_header ? from_little_endian(bytes_at(read, offset + 12, 4)) : 0);
  }
  return 0;
}

std::int64_t skip_tags(const ByteReader& read, std::int64_t offset) {
  while (const std::int64_t bytes = tag_bytes_at(read, offset)) {
    offset += bytes;
  }
  return offset;
}

}  // namespace unecho::files
