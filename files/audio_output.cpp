#include "audio_output.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "audio_format.hpp"
#include "layout/wav_header.hpp"

namespace unecho::files {
namespace {

/// What a container with 32-bit sizes can hold, and of that, what is surely free for audio.
constexpr std::int64_t kMaxSmallFileBytes = 0xFFFFFFFF;
constexpr std::int64_t kMaxSmallAudioBytes = kMaxSmallFileBytes - 4096;

/// Files are written in blocks of this size, to save system calls. Pipes get audio as it comes.
constexpr std::size_t kFileBlockSamples = 8192;

int container_of(const sf::Info& info) { return info.format & sf::kContainerMask; }

std::optional<std::int64_t> audio_bytes(const sf::Info& info, std::optional<std::int64_t> frames) {
  const auto encoding = encoding_of(info.format);
  if (!encoding || !frames) {
    return std::nullopt;
  }
  return *frames * info.channels * encoding->bytes;
}

std::runtime_error too_large(const std::string& name) {
  return std::runtime_error("cannot write " + name +
                            ": its container holds at most 4 GiB; use .wav, .flac or .caf");
}

/// libsndfile's own conversion wraps or truncates, depending on the format. It takes integers of
/// any depth in the top bits of an int.
void quantise(std::span<const float> samples, int bits, std::vector<int>& integers) {
  const double full_scale = std::ldexp(1.0, bits - 1);
  const double step = std::ldexp(1.0, 32 - bits);
  integers.resize(samples.size());
  std::transform(samples.begin(), samples.end(), integers.begin(), [=](float sample) {
    return static_cast<int>(
        step * std::rint(std::clamp(sample * full_scale, -full_scale, full_scale - 1)));
  });
}

}  // namespace

AudioOutput::AudioOutput(const File& file, bool seekable, sf::Info info,
                         std::optional<std::int64_t> frames)
    : file_(file), seekable_(seekable) {
  const std::string& name = file.name();
  const auto bytes = audio_bytes(info, frames);
  if (container_of(info) == sf::kWav &&
      (!seekable || bytes.value_or(INT64_MAX) > kMaxSmallAudioBytes)) {
    info.format = take_over_wav(info, frames);
  }
  if (!seekable && container_of(info) != sf::kRaw) {
    scratch_ = File::scratch();
  }
  if (container_of(info) == sf::kWav || container_of(info) == sf::kAiff) {
    max_bytes_ = kMaxSmallFileBytes;
    if (bytes.value_or(0) > kMaxSmallAudioBytes) {
      throw too_large(name);
    }
  }
  if (sf::api().format_check(&info) == 0) {
    throw std::runtime_error("cannot write " + name + ": its container cannot hold " +
                             std::to_string(info.channels) + " channels at " +
                             std::to_string(info.sample_rate_hz) + " Hz");
  }

  encoder_ = std::make_unique<VirtualFile>(
      name, info,
      [this](std::int64_t offset, std::span<const char> encoded) { store(offset, encoded); });
  if (container_of(info) != sf::kRf64) {
    // That chunk holds the time of day, so equal runs would give different files.
    sf::api().command(encoder_->handle(), sf::kSetAddPeakChunk, nullptr, 0);
  }
}

void AudioOutput::write(std::span<const float> samples) {
  pending_.insert(pending_.end(), samples.begin(), samples.end());
  frames_ += std::ssize(samples) / encoder_->info().channels;
  if (pending_.size() >= kFileBlockSamples || !seekable_) {
    encode_pending();
  }
}

void AudioOutput::finish() {
  encode_pending();
  encoder_->close();
  if (scratch_) {
    scratch_->copy_to(file_);
  }
  if (!growing_format_.empty()) {
    file_.write(std::string(written_bytes_ % 2, '\0'), header_bytes_ + written_bytes_);
    file_.write(growing_wav_header(growing_format_, written_bytes_), 0);
  }
}

int AudioOutput::take_over_wav(const sf::Info& info, std::optional<std::int64_t> frames) {
  const auto encoding = encoding_of(info.format);
  if (!encoding) {
    return info.format;
  }
  const std::string format =
      wav_format(encoding->wav_tag, info.sample_rate_hz, info.channels, encoding->bytes);
  if (seekable_) {
    growing_format_ = format;
    header_bytes_ = std::ssize(growing_wav_header(format, 0));
  } else {
    stream_header_ = wav_header(format, audio_bytes(info, frames));
  }
  return sf::kRaw | encoding->subtype | sf::kLittleEndian;
}

void AudioOutput::store(std::int64_t offset, std::span<const char> bytes) {
  if (offset + std::ssize(bytes) > max_bytes_) {
    throw too_large(file_.name());
  }
  if (scratch_) {
    scratch_->write(bytes, offset);
  } else if (seekable_) {
    file_.write(bytes, header_bytes_ + offset);
    written_bytes_ = std::max<std::int64_t>(written_bytes_, offset + std::ssize(bytes));
  } else {
    file_.write(std::exchange(stream_header_, {}));
    file_.write(bytes);
  }
}

void AudioOutput::encode_pending() {
  const auto encoding = encoding_of(encoder_->info().format);
  if (encoding && encoding->bits == 0) {
    sf::api().write_float(encoder_->handle(), pending_.data(), std::ssize(pending_));
  } else if (encoding && encoding->bits > 8 * encoding->bytes) {
    // A-law and mu-law have no code for the most negative integer, and would flip its sign.
    quantise(pending_, encoding->bits, integers_);
    std::replace(integers_.begin(), integers_.end(), INT32_MIN, -INT32_MAX);
    sf::api().write_int(encoder_->handle(), integers_.data(), std::ssize(integers_));
  } else {
    constexpr int kLossyBits = 24;  // finer than any lossy codec
    quantise(pending_, encoding ? encoding->bits : kLossyBits, integers_);
    sf::api().write_int(encoder_->handle(), integers_.data(), std::ssize(integers_));
  }
  encoder_->check();
  pending_.clear();
}

}  // namespace unecho::files
