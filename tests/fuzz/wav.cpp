// The command's own handling of WAV headers and raw formats, on any bytes.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "audio_format.hpp"
#include "require.hpp"
#include "wav_header.hpp"

namespace unecho::testing {
namespace {

std::optional<cli::WavLayout> layout_of(const std::string& file, bool as_pipe) {
  const auto read = [&file](std::int64_t offset, std::span<char> bytes) {
    require(offset >= 0, "nothing is read before the file's start");
    return file.copy(bytes.data(), bytes.size(), std::min(offset, std::ssize(file)));
  };
  return cli::read_wav_layout(read, as_pipe ? std::nullopt : std::optional(std::ssize(file)));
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
  const auto repaired = layout_of(cli::wav_header(layout->format, audio.size()) + audio, false);
  require(repaired && repaired->size == cli::WavLayout::Size::kRight &&
              repaired->format == layout->format && repaired->data_bytes == std::ssize(audio),
          "a header that we write reads back the same");
}

void check_raw_format(const std::string& text) {
  try {
    const SF_INFO info = cli::parse_raw_format(text);
    require(info.samplerate > 0 && info.channels > 0 && cli::encoding_of(info.format),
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
  for (const std::string& file : {as_given, wav_like(data)}) {
    check_wav(file, false);
    check_wav(file, true);
  }
  check_raw_format(as_given);
  return 0;
}
