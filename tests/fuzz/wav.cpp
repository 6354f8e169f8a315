// Our own part of reading a file or a pipe, on WAV headers of any sizes and on any other bytes.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "ffmpeg/codecs.hpp"
#include "require.hpp"
#include "track.hpp"

namespace unecho::testing {
namespace {

/// As a pipe, it gives a few bytes at a time.
struct Bytes final : files::Input {
  Bytes(std::string all, bool as_pipe) : content(std::move(all)) {
    name = "input";
    piped = as_pipe;
    if (!piped) size = content.size();
  }
  std::unique_ptr<files::Decoder> decode(int track, const std::optional<files::RawFormat>& raw,
                                         bool to_the_end) override {
    return files::ffmpeg_decoder(*this, track, raw, to_the_end);
  }
  std::size_t read(std::int64_t offset, std::span<char> bytes) override {
    if (offset < 0 || offset > std::ssize(content)) return 0;
    return content.copy(bytes.data(), size ? bytes.size() : std::min<std::size_t>(bytes.size(), 61),
                        offset);
  }
  void make_seekable() override { size = content.size(); }

  std::string content;
};

/// Chunks with real names, and sizes that are right, unset or anything.
std::string wav_like(FuzzedDataProvider& data) {
  using namespace std::string_literals;
  const auto size_field = [&data](std::size_t right) {
    const auto size = data.PickValueInArray<std::uint32_t>(
        {static_cast<std::uint32_t>(right), 0, 0xFFFFFFFF, data.ConsumeIntegral<std::uint32_t>()});
    return std::string{static_cast<char>(size), static_cast<char>(size >> 8),
                       static_cast<char>(size >> 16), static_cast<char>(size >> 24)};
  };
  std::string file = data.PickValueInArray({"RIFF", "RF64"});
  file += size_field(0) + "WAVE";
  if (data.ConsumeBool()) file += "fmt \x10\0\0\0\1\0\2\0\x40\x1f\0\0\0\x7d\0\0\4\0\x10\0"s;
  while (data.remaining_bytes() > 0) {
    file += data.PickValueInArray({"fmt ", "data", "ds64", "LIST", "ID3\x04", ""});
    std::string body = data.ConsumeRandomLengthString(40);
    body.append(data.ConsumeIntegralInRange(0, 7) == 7 ? 5000 : 0, '\x80');
    file += size_field(body.size()) + body;
  }
  return file;
}

void check(const std::string& file, bool as_pipe, const std::optional<files::RawFormat>& raw = {}) {
  constexpr std::int64_t kFrames = 3000;
  Bytes input(file, as_pipe);
  try {
    files::Track track({.names = {}, .input = &input, .channels = {1}, .raw = raw});
    const auto all = track.read(0, kFrames);
    const std::int64_t frames = std::ssize(all);
    require(frames <= kFrames, "no more is given than was asked for");
    require(std::ssize(track.read(frames / 2, frames - frames / 2)) == frames - frames / 2,
            "what was read can be read again");
    require(!raw || frames == std::min(kFrames, std::ssize(file) / 9),
            "raw samples are read whole");
    require(!track.conclude().empty() || frames > 0, "a file without audio draws a warning");
  } catch (const std::runtime_error& refusal) {
    require(std::string(refusal.what()).find("input") != std::string::npos,
            "a refusal names the file");
  }
}

}  // namespace
}  // namespace unecho::testing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace unecho::testing;
  FuzzedDataProvider data(bytes, size);
  const std::string as_given(bytes, bytes + size);
  for (const std::string& file : {as_given, wav_like(data)}) {
    check(file, false);
    check(file, true);
  }
  check(as_given, true, {{"pcm_s24be", 8000, 3}});
  return 0;
}
