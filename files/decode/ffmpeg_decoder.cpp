#include <sstream>
#include <utility>
#include <vector>

#include "decode/decoder.hpp"
#include "layout/wav_header.hpp"
#include "platform/child.hpp"

namespace unecho::files {
namespace {

/// No word comes from the user: ffmpeg gets the open file, and never its name.
std::vector<std::string> ffmpeg_command(const FfmpegFormat& format) {
  const bool by_path = Child::kInputPath != nullptr;  // "fd:" needs ffmpeg 6
  return {"ffmpeg", "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info",
          "-protocol_whitelist", by_path ? "file" : "fd", "-f", format.demuxer, "-i",
          by_path ? std::string("file:") + Child::kInputPath : "fd:", "-map", "0:a:0",
          "-map_metadata", "-1",
          // Fills gaps in the timestamps with silence, which keeps far and mic lined up.
          "-af", "aresample=async=1", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"};
}

/// What ffmpeg has printed so far.
struct FfmpegLog {
  std::string first_error;
  int audio_tracks = 0;
  bool is_deep = false;  ///< The first track is lossless, with more than 16 bits.

  explicit FfmpegLog(const File& file) {
    constexpr std::size_t kMaxBytes = 1 << 20;
    std::string text(kMaxBytes, '\0');
    text.resize(file.read_some(text, 0));
    std::erase(text, '\r');
    std::istringstream lines(text);
    bool about_input = true;
    for (std::string line; std::getline(lines, line);) {
      const auto has = [&line](const char* part) { return line.find(part) != std::string::npos; };
      about_input = about_input && !has("Stream mapping:");
      if (about_input && has("Stream #0:") && has(": Audio: ") && audio_tracks++ == 0) {
        is_deep = has(", s32") || has("pcm_f");
      }
      for (const std::string_view level : {"[error] ", "[fatal] "}) {
        if (const std::size_t at = line.find(level);
            at < line.find("[info] ") && first_error.empty()) {
          first_error = line.substr(at + level.size());
        }
      }
    }
  }
};

class FfmpegDecoder : public Decoder {
 public:
  FfmpegDecoder(std::unique_ptr<Child> child, File log, std::string name, Findings& findings)
      : child_(std::move(child)),
        log_(std::move(log)),
        output_(child_->take_output()),
        name_(std::move(name)),
        findings_(findings) {
    const auto wav = read_wav_layout(output_.reader(), std::nullopt);
    if (!wav) {
      if (bytes_at(output_.reader(), 0, 1).empty()) {
        child_->wait();  // for the rest of its log
      }
      if (findings.flaws.contains(Flaw::kCutShort)) {
        fail("it is cut short before its audio");
      }
      const FfmpegLog said(log_);
      fail(said.audio_tracks == 0 && said.first_error.starts_with("Stream map")
               ? "it has no audio track"
           : said.first_error.empty() ? "ffmpeg gave no audio"
                                      : "ffmpeg says: " + said.first_error);
    }
    samples_ = part_decoder(output_, {{{wav->data_offset, kEndlessBytes}}, wav->format}, findings);
    const FfmpegLog said(log_);
    info_ = samples_->info();
    info_.format = sf::kRaw | (said.is_deep ? sf::kS24 : sf::kS16);
    if (said.audio_tracks > 1) {
      findings.remarks.insert("has " + std::to_string(said.audio_tracks) +
                              " audio tracks: only the first was read");
    }
  }

  [[nodiscard]] const sf::Info& info() const override { return info_; }

  std::int64_t read(std::span<float> samples) override {
    const std::int64_t frames = samples_->read(samples);
    if (frames * info_.channels < std::ssize(samples) && !std::exchange(ended_, true)) {
      const auto status = child_->wait();
      if (const std::string error = FfmpegLog(log_).first_error; status && !error.empty()) {
        findings_.remarks.insert("is cut short or damaged; ffmpeg says: " + error);
      } else if (status != 0) {
        fail("ffmpeg was stopped before the end");
      }
    }
    return frames;
  }

 private:
  [[noreturn]] void fail(const std::string& reason) const {
    throw std::runtime_error("cannot read " + name_ + ": " + reason);
  }

  std::unique_ptr<Child> child_;
  File log_;
  ByteSource output_;
  std::string name_;
  Findings& findings_;
  std::unique_ptr<Decoder> samples_;
  sf::Info info_;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> ffmpeg_decoder(ByteSource& source, const FfmpegFormat& format,
                                        Findings& findings) {
  File log = File::scratch();
  auto child = Child::start(ffmpeg_command(format), source.file(), log);
  if (!child) {
    return nullptr;
  }
  return std::make_unique<FfmpegDecoder>(std::move(child), std::move(log), source.name(), findings);
}

}  // namespace unecho::files
