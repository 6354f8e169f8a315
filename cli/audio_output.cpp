#include "audio_output.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "audio_format.hpp"
#include "wav_header.hpp"

namespace unecho::cli {
namespace {

/// What a container with 32-bit sizes can hold, and of that, what is surely free for audio.
constexpr std::int64_t kMaxSmallFileBytes = 0xFFFFFFFF;
constexpr std::int64_t kMaxSmallAudioBytes = kMaxSmallFileBytes - 4096;

/// Files are written in blocks of this size, to save system calls. Pipes get audio as it comes.
constexpr std::size_t kFileBlockSamples = 8192;

int container_of(const SF_INFO& info) { return info.format & SF_FORMAT_TYPEMASK; }

std::optional<std::int64_t> audio_bytes(const SF_INFO& info, std::optional<std::int64_t> frames) {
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

AudioOutput::AudioOutput(const std::string& path, SF_INFO info, std::optional<std::int64_t> frames)
    : destination_(path) {
  const std::string& name = destination_.file().name();
  const auto bytes = audio_bytes(info, frames);
  bool may_be_small = false;
  if (!destination_.seekable()) {
    info.format = prepare_stream(info, frames);
  }
  if (container_of(info) == SF_FORMAT_WAV && bytes.value_or(SF_COUNT_MAX) > kMaxSmallAudioBytes) {
    info.format = SF_FORMAT_RF64 | (info.format & SF_FORMAT_SUBMASK);
    may_be_small = true;
  }
  if (container_of(info) == SF_FORMAT_WAV || container_of(info) == SF_FORMAT_AIFF) {
    max_bytes_ = kMaxSmallFileBytes;
    if (bytes.value_or(0) > kMaxSmallAudioBytes) {
      throw too_large(name);
    }
  }
  if (sf_format_check(&info) == 0) {
    throw std::runtime_error("cannot write " + name + ": its container cannot hold " +
                             std::to_string(info.channels) + " channels at " +
                             std::to_string(info.samplerate) + " Hz");
  }

  encoder_.emplace(name, info, [this](std::int64_t offset, std::span<const char> encoded) {
    store(offset, encoded);
  });
  if (may_be_small) {
    sf_command(encoder_->handle(), SFC_RF64_AUTO_DOWNGRADE, nullptr, SF_TRUE);
  } else if (container_of(info) != SF_FORMAT_RF64) {
    // That chunk holds the time of day, so equal runs would give different files.
    sf_command(encoder_->handle(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
  }
}

void AudioOutput::write(std::span<const float> samples) {
  pending_.insert(pending_.end(), samples.begin(), samples.end());
  frames_ += std::ssize(samples) / encoder_->info().channels;
  if (pending_.size() >= kFileBlockSamples || !destination_.seekable()) {
    encode_pending();
  }
}

void AudioOutput::finish() {
  encode_pending();
  encoder_->close();
  if (scratch_) {
    scratch_->copy_to(destination_.file());
  }
  destination_.commit();
}

int AudioOutput::prepare_stream(const SF_INFO& info, std::optional<std::int64_t> frames) {
  if (const auto encoding = encoding_of(info.format); container_of(info) == SF_FORMAT_WAV) {
    stream_header_ =
        wav_header(wav_format(encoding->wav_tag, info.samplerate, info.channels, encoding->bytes),
                   audio_bytes(info, frames));
    return SF_FORMAT_RAW | encoding->subtype | SF_ENDIAN_LITTLE;
  }
  if (container_of(info) != SF_FORMAT_RAW) {
    scratch_ = File::scratch();
  }
  return info.format;
}

void AudioOutput::store(std::int64_t offset, std::span<const char> bytes) {
  const File& file = destination_.file();
  if (offset + std::ssize(bytes) > max_bytes_) {
    throw too_large(file.name());
  }
  if (scratch_) {
    scratch_->write(bytes, offset);
  } else if (destination_.seekable()) {
    file.write(bytes, offset);
  } else {
    file.write(std::exchange(stream_header_, {}));
    file.write(bytes);
  }
}

void AudioOutput::encode_pending() {
  const auto encoding = encoding_of(encoder_->info().format);
  if (encoding && encoding->bits == 0) {
    sf_write_float(encoder_->handle(), pending_.data(), std::ssize(pending_));
  } else if (encoding && encoding->bits > 8 * encoding->bytes) {
    // A-law and mu-law have no code for the most negative integer, and would flip its sign.
    quantise(pending_, encoding->bits, integers_);
    std::replace(integers_.begin(), integers_.end(), INT32_MIN, -INT32_MAX);
    sf_write_int(encoder_->handle(), integers_.data(), std::ssize(integers_));
  } else {
    constexpr int kLossyBits = 24;  // finer than any lossy codec
    quantise(pending_, encoding ? encoding->bits : kLossyBits, integers_);
    sf_write_int(encoder_->handle(), integers_.data(), std::ssize(integers_));
  }
  encoder_->check();
  pending_.clear();
}

}  // namespace unecho::cli
