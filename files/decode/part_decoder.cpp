#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "audio_format.hpp"
#include "decode/decoder.hpp"
#include "layout/wav_header.hpp"
#include "virtual_file.hpp"

namespace unecho::files {
namespace {

/// The raw format that stands for a WAV "fmt " chunk. Without its header, the audio may be of any
/// length.
sf::Info raw_format_of(const std::string& wav_format, const std::string& name) {
  const Part header{{literal(wav_header(wav_format, 0))}};
  sf::Info info = VirtualFile(name, {}, part_reader({}, header), header.bytes()).info();
  info.format = sf::kRaw | (info.format & sf::kSubtypeMask) | sf::kLittleEndian;
  return info;
}

/// For the rare formats whose headers layout/ does not read, libsndfile's notes on them tell.
bool noted_as_cut_short(const VirtualFile& file) {
  const auto announces_more = [&file](std::string_view label) {
    const std::string log = file.log();
    const std::size_t digits = log.find_first_of("0123456789", log.rfind(label));
    return digits != std::string::npos &&
           std::strtoll(&log[digits], nullptr, 10) > file.info().frames;
  };
  switch (file.info().format & sf::kContainerMask) {
    case sf::kVoc:
    case sf::kMat4:
      return file.log().find("truncated") != std::string::npos;
    case sf::kAvr:
    case sf::kMpc2k:
      return announces_more("Frames");
    case sf::kMat5:
      return announces_more("Cols");
    case sf::kWve:
      return announces_more("Data length");
    default:
      return false;
  }
}

class PartDecoder : public Decoder {
 public:
  PartDecoder(ByteSource& source, const Part& part, const sf::Info& format, Findings& findings)
      : source_(source),
        findings_(findings),
        bytes_(part.bytes()),
        file_(source.name(), format, part_reader(source.reader(), part), bytes_),
        info_(file_.info()) {
    info_.frames = part.frames.value_or(info_.frames);
    if (bytes_ < kEndlessBytes && info_.frames != sf::kUnknownFrames) {
      expected_frames_ = info_.frames;
    }
    if (!source.size()) {
      info_.frames = sf::kUnknownFrames;
    }
    if (noted_as_cut_short(file_)) {
      findings_.flaws.insert(Flaw::kCutShort);
    }
  }

  [[nodiscard]] const sf::Info& info() const override { return info_; }

  std::int64_t read(std::span<float> samples) override {
    const std::int64_t wanted = std::ssize(samples) / info_.channels;
    if (ended_ || wanted == 0) {
      return 0;
    }
    const std::int64_t count = sf::api().readf_float(file_.handle(), samples.data(),
                                                     std::min(wanted, info_.frames - position_));
    position_ += count;
    if (file_.failed_at_end()) {
      // What follows the last frame that was announced is a tag.
      if (expected_frames_ == 0 || position_ < expected_frames_) {
        findings_.flaws.insert(Flaw::kCutShort);
      }
    } else if (position_ < expected_frames_ || count == 0 || expected_frames_ == 0) {
      file_.check();
    }
    ended_ = count < wanted;
    if (ended_ && position_ < expected_frames_ && !source_.stopped()) {
      const bool has_all_pages = (info_.format & sf::kContainerMask) == sf::kOgg;
      findings_.flaws.insert(has_all_pages ? Flaw::kDamaged : Flaw::kCutShort);
    }
    return count;
  }

  bool seek(std::int64_t frame) override {
    // The decoders of compressed formats do not all seek to the sample, or in a file that is cut.
    if (info_.frames == sf::kUnknownFrames || info_.seekable == 0 || !encoding_of(info_.format) ||
        (info_.format & sf::kContainerMask) == sf::kFlac) {
      return false;
    }
    sf::api().seek(file_.handle(), frame, SEEK_SET);
    file_.check();
    position_ = frame;
    ended_ = false;
    return true;
  }

 private:
  ByteSource& source_;
  Findings& findings_;
  std::int64_t bytes_;
  VirtualFile file_;
  sf::Info info_;
  std::int64_t expected_frames_ = 0;  ///< Zero if unknown.
  std::int64_t position_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> part_decoder(ByteSource& source, const Part& part, Findings& findings,
                                      const std::optional<sf::Info>& raw) {
  const sf::Info format = part.wav_format.empty() ? raw.value_or(sf::Info{})
                                                  : raw_format_of(part.wav_format, source.name());
  return std::make_unique<PartDecoder>(source, part, format, findings);
}

}  // namespace unecho::files
