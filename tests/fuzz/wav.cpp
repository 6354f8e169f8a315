// Our own handling of headers, frames, pages and raw formats, on any bytes.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>

#include "audio_format.hpp"
#include "layout/layout.hpp"
#include "layout/wav_header.hpp"
#include "require.hpp"

namespace unecho::testing {
namespace {

files::ByteReader reader_of(const std::string& file) {
  return [&file](std::int64_t offset, std::span<char> bytes) {
    require(offset >= 0, "nothing is read before the file's start");
    return file.copy(bytes.data(), bytes.size(), std::min(offset, std::ssize(file)));
  };
}

std::optional<files::WavLayout> layout_of(const std::string& file, bool as_pipe) {
  return files::read_wav_layout(reader_of(file),
                                as_pipe ? std::nullopt : std::optional(std::ssize(file)));
}

/// The starts of every format that has a layout, between any bytes.
std::string joined_like(FuzzedDataProvider& data) {
  using namespace std::string_literals;
  const std::string mp3_frame = "\xFF\xF3\x18\xC0"s + std::string(32, '\0');
  const std::array starts{mp3_frame,
                          mp3_frame + mp3_frame + mp3_frame + mp3_frame,
                          mp3_frame.substr(0, 13) + "Xing\0\0\0\3\0\0\0\4"s + std::string(11, '\0'),
                          "OggS\0"s,
                          "OggS\0\2"s + std::string(21, '\0'),
                          "fLaC\0\0\0\x22"s,
                          "ID3\4\0\0\0\0\0"s,
                          "TAG"s,
                          "APETAGEX"s,
                          "FORM\0\0\0\4AIFFSSND"s,
                          "caff\0\1\0\0data"s,
                          ".snd"s,
                          "NIST_1A\nsample_count -i 9\nchannel_count -i 9\nsample_n_bytes -i "s,
                          "RIFF\0\0\0\0WAVEfmt \2\0\0\0\x55\0data"s,
                          "riff"s + std::string(20, '\0') + "wave"};
  std::string file;
  while (data.remaining_bytes() > 0) {
    file += starts[data.ConsumeIntegralInRange<std::size_t>(0, starts.size() - 1)];
    file += data.ConsumeRandomLengthString(40);
  }
  return file;
}

void check_parts(const std::string& file) {
  const files::Layout layout = files::find_layout(reader_of(file), std::ssize(file));
  require(!layout.parts.empty(), "every file has a part");
  for (const files::Part& part : layout.parts) {
    const std::string bytes =
        files::bytes_at(files::part_reader(reader_of(file), part), 0, part.bytes() + 1);
    require(std::ssize(bytes) == part.bytes(), "a part lies inside the file");
  }
}

/// Chunks with real names, and sizes that are right, unset or anything.
std::string wav_like(FuzzedDataProvider& data) {
  const auto size_field = [&data](std::size_t right) {
    const auto size = data.PickValueInArray<std::uint32_t>(
        {static_cast<std::uint32_t>(right), 0, 0xFFFFFFFF, data.ConsumeIntegral<std::uint32_t>()});
    return std::string{static_cast<char>(size), static_cast<char>(size >> 8),
                       static_cast<char>(size >> 16), static_cast<char>(size >> 24)};
  };
  std::string file = data.PickValueInArray({"RIFF", "RF64"});
  file += size_field(0) + "WAVE";
  while (data.remaining_bytes() > 0) {
    file += data.PickValueInArray({"fmt ", "data", "ds64", "LIST", "ID3\x04", ""});
    std::string body = data.ConsumeRandomLengthString(40);
    body.append(data.ConsumeIntegralInRange(0, 7) == 7 ? 5000 : 0, '\x80');
    file += size_field(body.size()) + body;
  }
  return file;
}

void check_wav(const std::string& file, bool as_pipe) {
  const auto layout = layout_of(file, as_pipe);
  if (!layout) {
    return;
  }
  require(layout->data_offset <= std::ssize(file), "the audio starts inside the file");
  require(as_pipe || (layout->data_bytes >= 0 &&
                      layout->data_offset + *layout->data_bytes <= std::ssize(file)),
          "the audio ends inside the file");

  const std::string audio = file.substr(layout->data_offset, layout->data_bytes.value_or(0));
  const auto repaired = layout_of(files::wav_header(layout->format, audio.size()) + audio, false);
  require(repaired && !repaired->flaw && repaired->format == layout->format &&
              repaired->data_bytes == std::ssize(audio),
          "a header that we write reads back the same");
}

void check_raw_format(const std::string& text) {
  try {
    const files::sf::Info info = files::parse_raw_format(text);
    require(info.sample_rate_hz > 0 && info.channels > 0 && files::encoding_of(info.format),
            "a raw format that is taken is complete");
  } catch (const std::invalid_argument& refusal) {
    require(*refusal.what() != '\0', "a refusal gives a reason");
  }
}

}  // namespace
}  // namespace unecho::testing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace unecho::testing;
  FuzzedDataProvider data(bytes, size);
  const std::string as_given(bytes, bytes + size);
  FuzzedDataProvider same_data(bytes, size);
  for (const std::string& file : {as_given, wav_like(data), joined_like(same_data)}) {
    check_parts(file);
    check_wav(file, false);
    check_wav(file, true);
  }
  check_raw_format(as_given);
  return 0;
}
