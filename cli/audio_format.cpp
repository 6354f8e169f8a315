#include "audio_format.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <stdexcept>
#include <utility>

namespace unecho::cli {
namespace {

constexpr auto kEncodings = std::to_array<Encoding>({
    {"u8", SF_FORMAT_PCM_U8, 1, 8, 1},
    {"s8", SF_FORMAT_PCM_S8, 1, 8, 1},
    {"s16", SF_FORMAT_PCM_16, 2, 16, 1},
    {"s24", SF_FORMAT_PCM_24, 3, 24, 1},
    {"s32", SF_FORMAT_PCM_32, 4, 32, 1},
    {"f32", SF_FORMAT_FLOAT, 4, 0, 3},
    {"f64", SF_FORMAT_DOUBLE, 8, 0, 3},
    {"alaw", SF_FORMAT_ALAW, 1, 16, 6},
    {"mulaw", SF_FORMAT_ULAW, 1, 16, 7},
});

constexpr int kRaw = int{SF_FORMAT_RAW} | SF_ENDIAN_LITTLE;
constexpr int kVorbis = int{SF_FORMAT_OGG} | SF_FORMAT_VORBIS;
// Numbers, because libsndfile has names for these only from 1.1 on. Earlier ones refuse them.
constexpr int kOpus = SF_FORMAT_OGG | 0x0064;
constexpr int kMp3 = 0x230000 | 0x0082;

constexpr auto kContainers = std::to_array<std::pair<std::string_view, int>>({
    {"wav", SF_FORMAT_WAV},
    {"rf64", SF_FORMAT_RF64},
    {"w64", SF_FORMAT_W64},
    {"flac", SF_FORMAT_FLAC},
    {"aiff", SF_FORMAT_AIFF},
    {"aif", SF_FORMAT_AIFF},
    {"aifc", SF_FORMAT_AIFF},
    {"caf", SF_FORMAT_CAF},
    {"au", SF_FORMAT_AU},
    {"snd", SF_FORMAT_AU},
    {"sph", SF_FORMAT_NIST},
    {"ogg", kVorbis},
    {"oga", kVorbis},
    {"opus", kOpus},
    {"mp3", kMp3},
    {"raw", kRaw},
    {"pcm", kRaw},
});

/// Splits off what comes before the next colon.
std::string_view next_field(std::string_view& text) {
  const std::string_view field = text.substr(0, text.find(':'));
  text.remove_prefix(std::min(field.size() + 1, text.size()));
  return field;
}

/// Zero unless all of `digits` is a number.
int number_or_zero(std::string_view digits) {
  int value = 0;
  const char* end = digits.data() + digits.size();
  return std::from_chars(digits.data(), end, value).ptr == end ? value : 0;
}

}  // namespace

std::optional<Encoding> encoding_of(int format) {
  for (const Encoding& encoding : kEncodings) {
    // FLAC's subtypes say how deep the samples are, as those of the plain containers do.
    if (encoding.subtype == (format & SF_FORMAT_SUBMASK)) {
      return encoding;
    }
  }
  return std::nullopt;
}

SF_INFO parse_raw_format(const std::string& text) {
  std::string_view rest = text;
  std::string_view name = next_field(rest);
  const int byte_order = name.ends_with("be") ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE;
  if (name.ends_with("be") || name.ends_with("le")) {
    name.remove_suffix(2);
  }
  SF_INFO info{};
  info.samplerate = number_or_zero(next_field(rest));
  info.channels = rest.empty() ? 1 : number_or_zero(rest);
  for (const Encoding& encoding : kEncodings) {
    if (encoding.name == name && info.samplerate > 0 && info.channels > 0) {
      info.format = SF_FORMAT_RAW | encoding.subtype | byte_order;
      return info;
    }
  }
  throw std::invalid_argument(
      "expected ENCODING:RATE[:CHANNELS], such as s16le:16000:1, with u8, s8, s16le, s24le, "
      "s32le, f32le, f64le, their be forms, alaw or mulaw; got " +
      text);
}

std::optional<int> container_named(std::string extension) {
  for (char& letter : extension) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  for (const auto& [name, container] : kContainers) {
    if (name == extension) {
      return container;
    }
  }
  return std::nullopt;
}

std::string container_names() {
  std::string names;
  for (const auto& container : kContainers) {
    names.append(names.empty() ? "" : ", ").append(container.first);
  }
  return names;
}

int closest_format(int container, int source) {
  if ((container & SF_FORMAT_SUBMASK) != 0) {
    return container;
  }
  // Compressed formats are not kept: most would pad the length, and all would add noise.
  const int subtype = source & SF_FORMAT_SUBMASK;
  const auto encoding = encoding_of(source);
  const bool deep = encoding ? encoding->bytes > 2
                             : subtype == SF_FORMAT_ALAC_20 || subtype == SF_FORMAT_ALAC_24 ||
                                   subtype == SF_FORMAT_ALAC_32 || subtype == SF_FORMAT_DWVW_24;
  const bool eight_bits = encoding && encoding->bits == 8;
  for (const int candidate : {encoding ? subtype : 0, eight_bits ? SF_FORMAT_PCM_S8 : 0,
                              eight_bits ? SF_FORMAT_PCM_U8 : 0, deep ? SF_FORMAT_PCM_24 : 0}) {
    SF_INFO info{};
    info.channels = 1;
    info.format = container | candidate;
    if (candidate != 0 && sf_format_check(&info) != 0) {
      return info.format;
    }
  }
  return container | SF_FORMAT_PCM_16;
}

}  // namespace unecho::cli
