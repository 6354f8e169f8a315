#include "audio_input.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "layout/chunks.hpp"
#include "layout/wav_header.hpp"
#include "virtual_file.hpp"

namespace unecho::files {
namespace {

constexpr std::int64_t kSkipFrames = 4096;

std::vector<int> pick_channels(const InputOptions& options, int held, const std::string& name) {
  std::vector<int> channels(options.channels.empty() ? held : 0);
  std::iota(channels.begin(), channels.end(), 0);
  for (const int number : options.channels) {
    if (number < options.first_channel || number - options.first_channel >= held) {
      throw std::invalid_argument(options.channels_option + ": " + name + " has no channel " +
                                  std::to_string(number) + ": it has " + std::to_string(held) +
                                  ", counted from " + std::to_string(options.first_channel));
    }
    channels.push_back(number - options.first_channel);
  }
  return channels;
}

std::string describe(Flaw flaw, const std::string& name) {
  switch (flaw) {
    case Flaw::kCutShort:
      return name + " is cut short: it was read as far as it goes";
    case Flaw::kUnfinishedHeader:
      return "the header of " + name + " was not finished: the file was read to its end";
    case Flaw::kDamaged:
      return name + " is damaged: some of its audio is missing";
    case Flaw::kUnreadRest:
      break;
  }
  return name + " goes on after the audio that its header announces: the rest was not read";
}

}  // namespace

AudioInput::AudioInput(ByteSource& source, const InputOptions& options) : source_(source) {
  open(options);
  channels_ = pick_channels(options, info_.channels, name());
}

std::optional<std::int64_t> AudioInput::frames() const {
  if (end_) {
    return end_;
  }
  return info_.frames != sf::kUnknownFrames ? std::optional(info_.frames) : std::nullopt;
}

std::size_t AudioInput::read(std::int64_t first_frame, std::span<float> samples) {
  seek(first_frame);
  const std::int64_t frames =
      position_ == first_frame ? decode(std::ssize(samples) / std::ssize(channels_)) : 0;
  auto sample = samples.begin();
  for (std::int64_t frame = 0; frame < frames; ++frame) {
    for (const int channel : channels_) {
      *sample++ = decoded_[frame * info_.channels + channel];
    }
  }
  return static_cast<std::size_t>(frames);
}

std::vector<std::string> AudioInput::conclude() {
  if (!any_audio_) {
    const bool cut = findings_.flaws.contains(Flaw::kCutShort);
    return {name() + " holds no audio" + (cut ? ", as it is cut short" : "")};
  }
  if (announced_pipe_end_ && end_) {
    source_.end_soon();
    const ByteReader read = source_.reader();
    if (sized_file_at(read, *announced_pipe_end_) ||
        !bytes_at(read, skip_tags(read, *announced_pipe_end_) + kMaxPaddingBytes, 1).empty()) {
      findings_.flaws.insert(Flaw::kUnreadRest);
    }
  }
  if (source_.status().kind != FileStatus::Kind::kRegular) {
    findings_.flaws.erase(Flaw::kUnfinishedHeader);  // as its writer could not go back
  }
  if (source_.stopped()) {
    findings_.flaws.erase(Flaw::kCutShort);
  }
  std::vector<std::string> warnings;
  for (const Flaw flaw : findings_.flaws) {
    warnings.push_back(describe(flaw, name()));
  }
  for (const std::string& remark : findings_.remarks) {
    warnings.push_back(name() + " " + remark);
  }
  return warnings;
}

void AudioInput::open(const InputOptions& options) {
  if (options.raw) {
    start([this, raw = options.raw] {
      return part_decoder(source_, {{{0, source_.size().value_or(kEndlessBytes)}}}, findings_, raw);
    });
    return;
  }
  if (bytes_at(source_.reader(), 0, 1).empty()) {
    throw std::runtime_error("cannot read " + name() + ": it is empty");
  }
  if (!source_.size() && open_piped_wav()) {
    return;
  }
  source_.make_seekable();
  const Layout layout = find_layout(source_.reader(), source_.size().value_or(0));
  findings_.flaws = layout.flaws;
  try {
    start([this, layout] { return joined_decoder(source_, layout, findings_); });
  } catch (const UnreadableFormat& refusal) {
    open_with_ffmpeg(refusal.what(), options.raw_advice);
  }
}

bool AudioInput::open_piped_wav() {
  const auto wav = read_wav_layout(source_.reader(), std::nullopt);
  if (!wav || !wav->is_plain()) {
    return false;
  }
  const Part part{{{wav->data_offset, wav->data_bytes.value_or(kEndlessBytes)}}, wav->format};
  start([this, part] { return part_decoder(source_, part, findings_); });
  if (wav->data_bytes) {
    announced_pipe_end_ = wav->end;
  }
  return true;
}

void AudioInput::open_with_ffmpeg(const std::string& refusal, const std::string& raw_advice) {
  const auto format = ffmpeg_format(source_.reader());
  if (!format) {
    throw std::runtime_error(refusal + ". If it is raw PCM, " + raw_advice +
                             "; otherwise convert it to WAV, such as with ffmpeg");
  }
  const std::string without_ffmpeg =
      format->name != nullptr
          ? "cannot read " + name() + ": it is " + format->name +
                ", which needs ffmpeg. Install ffmpeg, or convert the file to WAV"
          : refusal + ". Installing ffmpeg may help, as it reads more codecs";
  start([this, format = *format, without_ffmpeg] {
    auto decoder = ffmpeg_decoder(source_, format, findings_);
    if (!decoder) {
      throw std::runtime_error(without_ffmpeg);
    }
    return decoder;
  });
}

void AudioInput::start(std::function<std::unique_ptr<Decoder>()> make_decoder) {
  make_decoder_ = std::move(make_decoder);
  decoder_ = make_decoder_();
  info_ = decoder_->info();
}

void AudioInput::seek(std::int64_t frame) {
  if (frame == position_) {
    return;
  }
  if (const std::int64_t target = std::min(frame, info_.frames); decoder_->seek(target)) {
    position_ = target;
    return;
  }
  if (frame < position_) {
    decoder_.reset();
    decoder_ = make_decoder_();
    position_ = 0;
    if (decoder_->info().channels != info_.channels) {
      throw std::runtime_error("cannot read " + name() + ": it changed while it was read");
    }
  }
  while (position_ < frame && decode(std::min(frame - position_, kSkipFrames)) > 0) {
  }
}

std::int64_t AudioInput::decode(std::int64_t frames) {
  decoded_.resize(frames * info_.channels);
  const std::int64_t count = decoder_->read(decoded_);
  position_ += count;
  any_audio_ = any_audio_ || count > 0;
  if (count < frames && !end_) {
    end_ = position_;
  }
  return count;
}

}  // namespace unecho::files
