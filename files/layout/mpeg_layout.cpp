// Counts the frames of an MP3 or MP2 file. libsndfile stops at the length that the first Xing
// header gives, or that it guesses from the first frame's bit rate.
#include <algorithm>
#include <array>
#include <utility>

#include "layout/layout.hpp"

namespace unecho::files {
namespace {

/// Layer II at 160 kbit/s and 8 kHz.
constexpr std::int64_t kMaxMpegFrameBytes = 2881;
/// Four bytes look like a header by chance, but not so many in a row.
constexpr int kFramesToTrust = 4;
constexpr std::int64_t kSearchBytes = 1024;

struct MpegFrame {
  std::int64_t offset;
  std::int64_t bytes;
  int samples;
  std::int64_t kind;    ///< Equal for frames of one version, layer, rate and channel count.
  int side_info_bytes;  ///< Zero except in layer III.

  [[nodiscard]] std::int64_t end() const { return offset + bytes; }
};

std::optional<MpegFrame> mpeg_frame_at(const ByteReader& read, std::int64_t offset) {
  static constexpr std::array<std::array<int, 15>, 5> kKilobitsPerS{{
      {0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},  // MPEG-1, layer I
      {0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},     // II
      {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},      // III
      {0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},     // MPEG-2, layer I
      {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},          // II and III
  }};
  static constexpr std::array kRatesHz{44100, 48000, 32000};
  const std::int64_t header = from_big_endian(bytes_at(read, offset, 4));
  const auto field = [header](int shift, int mask) {
    return static_cast<int>(header >> shift & mask);
  };
  const int version = field(19, 3);  // 3 is MPEG-1, 2 is MPEG-2, and 0 is MPEG-2.5
  const int layer = 4 - field(17, 3);
  const int bit_rate = field(12, 15);
  if (field(21, 0x7FF) != 0x7FF || version == 1 || layer == 4 || bit_rate == 0 || bit_rate == 15 ||
      field(10, 3) == 3) {
    return std::nullopt;
  }
  const bool mpeg1 = version == 3;
  const bool mono = field(6, 3) == 3;
  const int rate_hz = kRatesHz[field(10, 3)] / (mpeg1 ? 1 : version == 2 ? 2 : 4);
  const int bits_per_s = 1000 * kKilobitsPerS[mpeg1 ? layer - 1 : layer == 1 ? 3 : 4][bit_rate];
  const int samples = layer == 1 ? 384 : layer == 3 && !mpeg1 ? 576 : 1152;
  const int slot_bytes = layer == 1 ? 4 : 1;
  const int slots = samples / 8 / slot_bytes * bits_per_s / rate_hz + field(9, 1);
  const int side_info_bytes = mpeg1 ? (mono ? 17 : 32) : (mono ? 9 : 17);
  return MpegFrame{offset, slots * slot_bytes, samples, (header & 0x1E0C00) | (mono ? 1 : 0),
                   layer == 3 ? side_info_bytes : 0};
}

/// Whether the frame needs no bits of earlier ones, as the first of a file does not.
bool stands_alone(const ByteReader& read, const MpegFrame& frame) {
  const bool has_checksum = (from_big_endian(bytes_at(read, frame.offset + 1, 1)) & 1) == 0;
  const std::int64_t bits =
      from_big_endian(bytes_at(read, frame.offset + (has_checksum ? 6 : 4), 2));
  return frame.side_info_bytes == 0 || bits >> (frame.samples == 1152 ? 7 : 8) == 0;
}

/// A first frame that holds the file's length in place of audio.
struct XingFrame {
  std::string bytes;
  std::size_t count_field;
  std::int64_t frames;  ///< Zero if it was never filled in.
  bool has_size_field;
};

std::optional<XingFrame> xing_frame(const ByteReader& read, const MpegFrame& frame) {
  const int name = 4 + frame.side_info_bytes;
  if (frame.side_info_bytes == 0 || frame.bytes < name + 16 ||
      !(has_at(read, frame.offset + name, "Xing") || has_at(read, frame.offset + name, "Info"))) {
    return std::nullopt;
  }
  const std::string bytes = bytes_at(read, frame.offset, frame.bytes);
  const std::size_t count_field = name + 8;
  const char flags = bytes[count_field - 1];
  return XingFrame{bytes, count_field,
                   (flags & 1) != 0 ? from_big_endian(bytes.substr(count_field, 4)) : 0,
                   (flags & 2) != 0};
}

/// Sorts frames into parts, each of which was once a file.
class MpegWalk {
 public:
  MpegWalk(const ByteReader& read, std::int64_t end) : read_(read), end_(end) {}

  Layout from(std::int64_t start) {
    auto frame = trusted_frame_at(skip_padding(start));
    while (frame) {
      const std::int64_t after = skip_padding(frame->end());
      auto next = mpeg_frame_at(read_, after);
      if (!next || next->kind != frame->kind || after >= end_) {
        next = trusted_frame_at(after);
      }
      if (!next && after != end_) {
        // A frame that was cut short seems to reach into the file that was joined to it.
        next = search(frame->offset + 1);
      }
      if (frame->end() > (next ? next->offset : end_)) {
        layout_.flaws.insert(next ? Flaw::kDamaged : Flaw::kCutShort);
      } else {
        add(*frame);
      }
      after_junk_ = next && next->offset > after;
      frame = next;
    }
    end_part();
    return std::move(layout_);
  }

 private:
  /// Skips tags and zeros.
  [[nodiscard]] std::int64_t skip_padding(std::int64_t offset) const {
    offset = skip_tags(read_, offset);
    while (offset < end_ && has_at(read_, offset, {"\0", 1})) {
      const std::string block = bytes_at(read_, offset, std::min(kSearchBytes, end_ - offset));
      const auto zeros = std::min(block.find_first_not_of('\0'), block.size());
      offset = skip_tags(read_, offset + static_cast<std::int64_t>(zeros));
    }
    return offset;
  }

  [[nodiscard]] std::optional<MpegFrame> trusted_frame_at(std::int64_t offset) const {
    const auto first = offset < end_ ? mpeg_frame_at(read_, offset) : std::nullopt;
    if (!first) {
      return std::nullopt;
    }
    offset = first->end();
    for (int count = 1; count < kFramesToTrust && skip_tags(read_, offset) != end_; ++count) {
      const auto frame = mpeg_frame_at(read_, skip_tags(read_, offset));
      if (!frame || frame->kind != first->kind) {
        return std::nullopt;
      }
      offset = frame->end();
    }
    return first;
  }

  [[nodiscard]] std::optional<MpegFrame> search(std::int64_t offset) const {
    for (; offset < end_; offset += kSearchBytes) {
      const std::string block = bytes_at(read_, offset, kSearchBytes);
      for (auto at = block.find('\xFF'); at != std::string::npos; at = block.find('\xFF', at + 1)) {
        if (const auto frame = trusted_frame_at(offset + static_cast<std::int64_t>(at))) {
          return frame;
        }
      }
    }
    return std::nullopt;
  }

  void add(const MpegFrame& frame) {
    auto xing = xing_frame(read_, frame);
    const bool counted_out = xing_ && frames_ == xing_->frames && stands_alone(read_, frame);
    if (xing || counted_out || frame.kind != kind_) {
      end_part();
      kind_ = frame.kind;
      frame_samples_ = frame.samples;
    } else if (after_junk_ && !stands_alone(read_, frame)) {
      layout_.flaws.insert(Flaw::kDamaged);
    }
    if (xing) {
      xing_ = xing->frames > 0 ? std::move(xing) : std::nullopt;
      return;
    }
    if (part_.extents.empty() || frame.offset != part_end_) {
      part_.extents.push_back({frame.offset, 0});
    }
    part_.extents.back().bytes += frame.bytes;
    part_end_ = frame.end();
    ++frames_;
  }

  void end_part() {
    if (xing_) {
      // Some encoders count the Xing frame too.
      if (frames_ + 1 < xing_->frames) {
        layout_.flaws.insert(Flaw::kCutShort);
      }
      // The decoder needs the rest of this frame, which says how much the encoder padded.
      std::string& bytes = xing_->bytes;
      bytes.replace(xing_->count_field, 4, big_endian(frames_, 4));
      if (xing_->has_size_field) {
        bytes.replace(xing_->count_field + 4, 4, big_endian(std::ssize(bytes) + part_.bytes(), 4));
      }
      part_.extents.insert(part_.extents.begin(), literal(bytes));
    } else {
      // Zeros that are never decoded make the file so long that no guess falls short.
      part_.extents.push_back({std::nullopt, (frames_ + 1) * kMaxMpegFrameBytes});
      part_.frames = frames_ * frame_samples_;
    }
    if (frames_ > 1) {  // the decoder does not trust a single frame
      layout_.parts.push_back(std::move(part_));
    } else if (frames_ == 1) {
      layout_.flaws.insert(Flaw::kDamaged);
    }
    part_ = {};
    xing_.reset();
    frames_ = 0;
  }

  const ByteReader& read_;
  std::int64_t end_;
  Layout layout_;
  bool after_junk_ = false;

  Part part_;
  std::int64_t part_end_ = 0;
  std::optional<XingFrame> xing_;
  std::int64_t kind_ = 0;
  int frame_samples_ = 0;
  std::int64_t frames_ = 0;
};

}  // namespace

Layout mpeg_layout(const ByteReader& read, std::int64_t start, std::int64_t end) {
  return MpegWalk(read, end).from(start);
}

}  // namespace unecho::files
