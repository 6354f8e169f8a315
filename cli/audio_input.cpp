#include "audio_input.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "audio_format.hpp"

namespace unecho::cli {
namespace {

/// The length that the decoder is told for a pipe: more than any will deliver.
constexpr std::int64_t kEndlessBytes = std::int64_t{1} << 60;
constexpr std::int64_t kSkipFrames = 4096;

std::vector<int> pick_channels(const std::vector<int>& numbers, int held, const std::string& name,
                               const std::string& role) {
  std::vector<int> channels(numbers.empty() ? held : 0);
  std::iota(channels.begin(), channels.end(), 0);
  const auto missing = std::find_if(numbers.begin(), numbers.end(),
                                    [held](int number) { return number < 1 || number > held; });
  if (missing != numbers.end()) {
    throw std::invalid_argument("--" + role + "-channels: there is no channel " +
                                std::to_string(*missing) + " in " + name + ", which has " +
                                std::to_string(held) + ", counted from 1");
  }
  for (const int number : numbers) {
    channels.push_back(number - 1);
  }
  return channels;
}

}  // namespace

AudioInput::AudioInput(ByteSource& source, const InputOptions& options, const std::string& role)
    : source_(source),
      view_(options.raw ? View{{}, 0, source.size(), *options.raw} : find_audio()),
      decoder_(open(view_)),
      channels_(pick_channels(options.channels, decoder_->info().channels, name(), role)) {}

std::optional<std::int64_t> AudioInput::frames() const {
  const std::int64_t count = decoder_->info().frames;
  return source_.size() && count != SF_COUNT_MAX ? std::optional(count) : std::nullopt;
}

std::size_t AudioInput::read(std::int64_t first_frame, std::span<float> samples) {
  seek(first_frame);
  const std::int64_t frames =
      position_ == first_frame ? decode(std::ssize(samples) / std::ssize(channels_)) : 0;
  const int held = decoder_->info().channels;
  auto sample = samples.begin();
  for (std::int64_t frame = 0; frame < frames; ++frame) {
    for (const int channel : channels_) {
      *sample++ = decoded_[frame * held + channel];
    }
  }
  return static_cast<std::size_t>(frames);
}

std::optional<std::string> AudioInput::warning() const {
  if (!any_audio_) {
    return name() + " holds no audio";
  }
  if (header_size_ == WavLayout::Size::kCutShort) {
    return name() + " is cut short: it ends before its header says";
  }
  if (header_size_ == WavLayout::Size::kUnset && S_ISREG(source_.status().st_mode)) {
    return "the header of " + name() + " was not finished: the file was read to its end";
  }
  return std::nullopt;
}

AudioInput::View AudioInput::find_audio() {
  if (char first = 0; source_.read(0, std::span(&first, 1)) == 0) {
    throw std::runtime_error("cannot read " + name() + ": it is empty");
  }
  const auto layout = read_wav_layout(
      [this](std::int64_t offset, std::span<char> bytes) { return source_.read(offset, bytes); },
      source_.size());
  if (!layout || (source_.size() && layout->size == WavLayout::Size::kRight)) {
    source_.make_seekable();
    return {{}, 0, source_.size()};
  }

  header_size_ = layout->size;
  SF_INFO info = open({wav_header(layout->format, 0), 0, 0})->info();
  if (const auto encoding = encoding_of(info.format)) {
    // Without its header, the audio may be of any length.
    info.format = SF_FORMAT_RAW | encoding->subtype | SF_ENDIAN_LITTLE;
    return {{}, layout->data_offset, layout->data_bytes, info};
  }
  if (!source_.size()) {
    source_.make_seekable();
    return find_audio();
  }
  return {wav_header(layout->format, layout->data_bytes), layout->data_offset, layout->data_bytes};
}

std::unique_ptr<VirtualFile> AudioInput::open(const View& view) const {
  auto read_view = [&source = source_, view](std::int64_t offset, std::span<char> bytes) {
    const std::int64_t header_bytes = std::ssize(view.header);
    const std::size_t copied =
        view.header.copy(bytes.data(), bytes.size(), std::min(offset, header_bytes));
    return copied + source.read(view.offset + std::max<std::int64_t>(offset - header_bytes, 0),
                                bytes.subspan(copied));
  };
  return std::make_unique<VirtualFile>(
      name(), view.info, std::move(read_view),
      std::ssize(view.header) + view.bytes.value_or(kEndlessBytes));
}

void AudioInput::seek(std::int64_t frame) {
  if (frame == position_) {
    return;
  }
  // The decoders of compressed formats do not all seek to the sample, so those start over.
  if (const auto length = frames();
      length && decoder_->info().seekable != 0 && encoding_of(format())) {
    position_ = std::min(frame, *length);
    sf_seek(decoder_->handle(), position_, SEEK_SET);
    decoder_->check();
    return;
  }
  if (frame < position_) {
    decoder_ = open(view_);
    position_ = 0;
  }
  while (position_ < frame && decode(std::min(frame - position_, kSkipFrames)) > 0) {
  }
}

std::int64_t AudioInput::decode(std::int64_t frames) {
  decoded_.resize(frames * decoder_->info().channels);
  const std::int64_t count = sf_readf_float(decoder_->handle(), decoded_.data(), frames);
  decoder_->check();
  position_ += count;
  any_audio_ = any_audio_ || count > 0;
  return count;
}

}  // namespace unecho::cli
