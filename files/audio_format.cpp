#include "audio_format.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <span>
#include <stdexcept>
#include <utility>

namespace unecho::files {
namespace {

constexpr auto kEncodings = std::to_array<Encoding>({
    {"u8", sf::kU8, 1, 8, 1},
    {"s8", sf::kS8, 1, 8, 1},
    {"s16", sf::kS16, 2, 16, 1},
    {"s24", sf::kS24, 3, 24, 1},
    {"s32", sf::kS32, 4, 32, 1},
    {"f32", sf::kF32, 4, 0, 3},
    {"f64", sf::kF64, 8, 0, 3},
    {"alaw", sf::kAlaw, 1, 16, 6},
    {"mulaw", sf::kMulaw, 1, 16, 7},
});

constexpr int kLittleRaw = sf::kRaw | sf::kLittleEndian;
constexpr int kOggVorbis = sf::kOgg | sf::kVorbis;

constexpr auto kContainers = std::to_array<std::pair<std::string_view, int>>({
    {"wav", sf::kWav},
    {"rf64", sf::kRf64},
    {"w64", sf::kW64},
    {"flac", sf::kFlac},
    {"aiff", sf::kAiff},
    {"aif", sf::kAiff},
    {"aifc", sf::kAiff},
    {"caf", sf::kCaf},
    {"au", sf::kAu},
    {"snd", sf::kAu},
    {"sph", sf::kNist},
    {"ogg", kOggVorbis},
    {"oga", kOggVorbis},
    {"opus", sf::kOgg | sf::kOpus},
    {"mp3", sf::kMpeg | sf::kLayer3},
    {"raw", kLittleRaw},
    {"pcm", kLittleRaw},
});

/// The rest of what libsndfile writes, by the names that Python's soundfile has for them.
constexpr auto kRareContainers = std::to_array<std::pair<std::string_view, int>>({
    {"avr", sf::kAvr},
    {"htk", 0x100000},
    {"ircam", 0x0A0000},
    {"mat4", sf::kMat4},
    {"mat5", sf::kMat5},
    {"mpc2k", sf::kMpc2k},
    {"nist", sf::kNist},
    {"paf", 0x050000},
    {"pvf", 0x0E0000},
    {"sds", 0x110000},
    {"svx", 0x060000},
    {"voc", sf::kVoc},
    {"wavex", 0x130000},
    {"wve", sf::kWve | sf::kAlaw},
    {"xi", 0x0F0000 | sf::kDpcm16},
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
    if (encoding.subtype == (format & sf::kSubtypeMask)) {
      return encoding;
    }
  }
  return std::nullopt;
}

bool is_deep(int format) {
  const int subtype = format & sf::kSubtypeMask;
  const auto encoding = encoding_of(format);
  return encoding ? encoding->bytes > 2
                  : subtype == sf::kAlac20 || subtype == sf::kAlac24 || subtype == sf::kAlac32 ||
                        subtype == sf::kDwvw24;
}

sf::Info parse_raw_format(const std::string& text) {
  std::string_view rest = text;
  std::string_view name = next_field(rest);
  const int byte_order = name.ends_with("be") ? sf::kBigEndian : sf::kLittleEndian;
  if (name.ends_with("be") || name.ends_with("le")) {
    name.remove_suffix(2);
  }
  sf::Info info{};
  info.sample_rate_hz = number_or_zero(next_field(rest));
  info.channels = rest.empty() ? 1 : number_or_zero(rest);
  for (const Encoding& encoding : kEncodings) {
    if (encoding.name == name && info.sample_rate_hz > 0 && info.channels > 0) {
      info.format = sf::kRaw | encoding.subtype | byte_order;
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
  using Table = std::span<const std::pair<std::string_view, int>>;
  for (const Table table : {Table(kContainers), Table(kRareContainers)}) {
    for (const auto& [name, container] : table) {
      if (name == extension) {
        return container;
      }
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
  if ((container & sf::kSubtypeMask) != 0) {
    return container;
  }
  // Compressed formats are not kept: most would pad the length, and all would add noise.
  const int subtype = source & sf::kSubtypeMask;
  const auto encoding = encoding_of(source);
  const bool eight_bits = encoding && encoding->bits == 8;
  for (const int candidate : {encoding ? subtype : 0, eight_bits ? sf::kS8 : 0,
                              eight_bits ? sf::kU8 : 0, is_deep(source) ? sf::kS24 : 0}) {
    sf::Info info{};
    info.channels = 1;
    info.format = container | candidate;
    if (candidate != 0 && sf::api().format_check(&info) != 0) {
      return info.format;
    }
  }
  return container | sf::kS16;
}

}  // namespace unecho::files
