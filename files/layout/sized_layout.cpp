// The formats whose header announces how much audio follows.
#include <algorithm>
#include <charconv>
#include <utility>

#include "layout/chunks.hpp"
#include "layout/layout.hpp"
#include "layout/wav_header.hpp"

namespace unecho::files {
namespace {

/// One of perhaps several joined files. Offsets count from its start.
struct SizedFile {
  Layout layout;
  std::optional<std::int64_t> end;  ///< Empty if nothing can follow.
};

SizedFile one_part(Part part, std::optional<Flaw> flaw, std::int64_t end) {
  if (flaw) {
    return {{{std::move(part)}, {*flaw}}, std::nullopt};
  }
  return {{{std::move(part)}, {}}, end};
}

SizedFile wav_file(const ByteReader& read, const WavLayout& wav, std::int64_t file_bytes) {
  const Extent data{wav.data_offset, wav.data_bytes.value_or(0)};
  Part part{{{0, std::min(wav.end, file_bytes)}}};
  if (wav.is_plain()) {
    part = {{data}, wav.format};
  } else if (wav.flaw) {
    part = {{literal(wav_header(wav.format, data.bytes)), data}};
  }
  SizedFile file = one_part(std::move(part), wav.flaw, wav.end);
  if (wav.is_mpeg()) {
    Layout frames = mpeg_layout(read, wav.data_offset, wav.data_offset + data.bytes);
    if (!frames.parts.empty()) {
      file.layout.parts = std::move(frames.parts);
      file.layout.flaws.merge(frames.flaws);
    }
  }
  return file;
}

/// A big-endian file whose chunk `id` holds `lead_bytes` and then the audio.
std::optional<SizedFile> chunked_file(const ByteReader& read, std::int64_t file_bytes,
                                      const ChunkStyle& style, std::int64_t first_chunk,
                                      std::string_view id, int lead_bytes, std::int64_t form_end) {
  const auto chunk = find_chunk(read, style, first_chunk, id);
  if (!chunk) {
    return std::nullopt;
  }
  const Chunk audio{chunk->id, chunk->body + lead_bytes,
                    std::max<std::int64_t>(chunk->bytes - lead_bytes, 0)};
  const auto flaw = judge_size(read, style, audio, form_end, file_bytes);
  if (!flaw) {
    const std::int64_t end = std::max(audio.end(), form_end);
    return one_part({{{0, sized_file_at(read, end) ? end : file_bytes}}}, flaw, end);
  }
  const std::int64_t held = file_bytes - chunk->body;
  return one_part({{{0, chunk->body - style.size_bytes},
                    literal(big_endian(held, style.size_bytes)),
                    {chunk->body, held}}},
                  flaw, file_bytes);
}

SizedFile au_file(const ByteReader& read, std::int64_t file_bytes) {
  constexpr std::int64_t kUnknownSize = 0xFFFFFFFF;  // which the format allows
  const Chunk audio{"", from_big_endian(bytes_at(read, 4, 4)),
                    from_big_endian(bytes_at(read, 8, 4))};
  const auto flaw = judge_size(read, kAiffChunks, audio, 0, file_bytes);
  if (!flaw || audio.bytes == kUnknownSize || file_bytes < 12) {
    return one_part({{{0, std::min(audio.end(), file_bytes)}}}, std::nullopt, audio.end());
  }
  return one_part({{{0, 8}, literal(big_endian(kUnknownSize, 4)), {12, file_bytes - 12}}}, flaw,
                  file_bytes);
}

SizedFile nist_file(const ByteReader& read, std::int64_t file_bytes) {
  constexpr std::int64_t kHeaderBytes = 1024;
  const std::string header = bytes_at(read, 0, kHeaderBytes);
  double audio_bytes = 1;
  for (const std::string_view field :
       {"\nsample_count -", "\nchannel_count -", "\nsample_n_bytes -"}) {
    std::int64_t value = 0;
    if (const std::size_t line = header.find(field); line != std::string::npos) {
      const std::size_t digits = header.find(' ', line + field.size()) + 1;
      std::from_chars(header.data() + digits, header.data() + header.size(), value);
    }
    audio_bytes *= static_cast<double>(value);
  }
  if (kHeaderBytes + audio_bytes > static_cast<double>(file_bytes)) {
    return one_part({{{0, file_bytes}}}, Flaw::kCutShort, file_bytes);
  }
  const auto end = kHeaderBytes + static_cast<std::int64_t>(std::max(audio_bytes, 0.0));
  return one_part({{{0, sized_file_at(read, end) ? end : file_bytes}}}, std::nullopt, end);
}

std::optional<SizedFile> sized_file(const ByteReader& read, std::int64_t file_bytes) {
  if (const auto wav = read_wav_layout(read, file_bytes)) {
    return wav_file(read, *wav, file_bytes);
  }
  if (const auto form = chunk_at(read, kAiffChunks, 0);
      form && (form->id == "FORM" || form->id == "RIFX")) {
    const bool is_aiff = has_at(read, form->body, "AIF");
    const char* id = is_aiff ? "SSND" : form->id == "RIFX" ? "data" : "BODY";  // or Amiga's IFF
    return chunked_file(read, file_bytes, kAiffChunks, form->body + 4, id, is_aiff ? 8 : 0,
                        form->end());
  }
  if (has_at(read, 0, "caff")) {
    return chunked_file(read, file_bytes, kCafChunks, 8, "data", 4, 0);
  }
  if (has_at(read, 0, ".snd")) {
    return au_file(read, file_bytes);
  }
  if (has_at(read, 0, "NIST_1A\n")) {
    return nist_file(read, file_bytes);
  }
  return std::nullopt;
}

}  // namespace

Layout sized_layout(const ByteReader& read, std::int64_t file_bytes) {
  Layout layout;
  for (std::int64_t start = skip_tags(read, 0); sized_file_at(read, start);) {
    auto file =
        sized_file([&read, start](std::int64_t offset,
                                  std::span<char> bytes) { return read(start + offset, bytes); },
                   file_bytes - start);
    if (!file) {
      layout.flaws.insert(Flaw::kUnreadRest);
      break;
    }
    for (Part& part : file->layout.parts) {
      for (Extent& extent : part.extents) {
        if (extent.offset) {
          *extent.offset += start;
        }
      }
      layout.parts.push_back(std::move(part));
    }
    layout.flaws.merge(file->layout.flaws);
    if (file->end.value_or(0) == 0) {
      break;
    }
    start = skip_tags(read, start + file->end.value_or(0));
    start += sized_file_at(read, start) ? 0 : 1;  // a pad byte that no size counts
  }
  return layout;
}

}  // namespace unecho::files
