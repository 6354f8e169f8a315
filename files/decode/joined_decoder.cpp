#include <algorithm>
#include <vector>

#include "audio_format.hpp"
#include "decode/decoder.hpp"
#include "virtual_file.hpp"

namespace unecho::files {
namespace {

class JoinedDecoder : public Decoder {
 public:
  JoinedDecoder(ByteSource& source, const Layout& layout, Findings& findings)
      : source_(source), findings_(findings) {
    std::vector<sf::Info> infos;
    for (const Part& part : layout.parts) {
      try {
        infos.push_back(part_decoder(source, part, findings)->info());
        parts_.push_back(part);
      } catch (const UnreadableFormat&) {
        if (parts_.empty()) {
          throw;
        }
        findings.remarks.insert("has a part that cannot be decoded, which was left out");
      }
    }
    combine(infos);
  }

  [[nodiscard]] const sf::Info& info() const override { return info_; }

  std::int64_t read(std::span<float> samples) override {
    const std::int64_t wanted = std::ssize(samples) / info_.channels;
    std::int64_t done = 0;
    while (done < wanted && (current_ || open_next())) {
      done += read_current(samples.subspan(done * info_.channels));
      if (done < wanted) {
        current_.reset();
      }
    }
    return done;
  }

 private:
  void combine(const std::vector<sf::Info>& infos) {
    info_ = infos.front();
    info_.frames = 0;
    bool alike = true;
    for (const sf::Info& part : infos) {
      alike =
          alike && part.sample_rate_hz == info_.sample_rate_hz && part.channels == info_.channels;
      info_.sample_rate_hz = std::max(info_.sample_rate_hz, part.sample_rate_hz);
      info_.channels = std::max(info_.channels, part.channels);
      if (is_deep(part.format) && !is_deep(info_.format)) {
        info_.format = part.format;
      }
      info_.frames += std::min(part.frames, sf::kUnknownFrames - info_.frames);
    }
    if (!alike) {
      info_.frames = sf::kUnknownFrames;
      findings_.remarks.insert("has parts of different rates or channel counts: all were read at " +
                               std::to_string(info_.sample_rate_hz) + " Hz with " +
                               std::to_string(info_.channels) +
                               (info_.channels == 1 ? " channel" : " channels"));
    }
  }

  bool open_next() {
    if (next_ == parts_.size()) {
      return false;
    }
    current_ = part_decoder(source_, parts_[next_++], findings_);
    if (current_->info().sample_rate_hz != info_.sample_rate_hz) {
      current_ = resampling_decoder(std::move(current_), info_.sample_rate_hz, source_.name());
    }
    return true;
  }

  /// A mono part goes to every channel. Any other leaves the channels that it lacks silent.
  std::int64_t read_current(std::span<float> samples) {
    const int held = current_->info().channels;
    if (held == info_.channels) {
      return current_->read(samples);
    }
    narrow_.resize(samples.size() / info_.channels * held);
    const std::int64_t frames = current_->read(narrow_);
    for (std::int64_t frame = 0; frame < frames; ++frame) {
      const auto wide = samples.subspan(frame * info_.channels, info_.channels);
      std::fill(wide.begin(), wide.end(), held == 1 ? narrow_[frame] : 0.0F);
      std::copy_n(&narrow_[frame * held], held, wide.begin());
    }
    return frames;
  }

  ByteSource& source_;
  Findings& findings_;
  std::vector<Part> parts_;
  sf::Info info_;
  std::size_t next_ = 0;
  std::unique_ptr<Decoder> current_;
  std::vector<float> narrow_;
};

}  // namespace

std::unique_ptr<Decoder> joined_decoder(ByteSource& source, const Layout& layout,
                                        Findings& findings) {
  if (layout.parts.size() == 1) {
    return part_decoder(source, layout.parts.front(), findings);
  }
  return std::make_unique<JoinedDecoder>(source, layout, findings);
}

}  // namespace unecho::files
