#include "track.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "text.hpp"

namespace unecho::files {
namespace {

constexpr std::int64_t kHistoryS = 2, kPipesStartS = 30;
constexpr std::int64_t kSilenceFrames = 4096;
/// Timestamps are rounded, and some leave out a codec's delay. A lost packet is 20 ms or more.
constexpr double kJitterS = 0.015;
/// A longer step is a clock that was set anew, as in files that were joined.
constexpr double kLongestOverlapS = 0.5;
constexpr double kLongestGapS = 3600;
/// An announced length may include a codec's padding.
constexpr double kPaddingS = 0.25;
/// Writers miscount a WAV file's size by a header or a short chunk.
constexpr std::int64_t kMiscountBytes = 1024;
constexpr std::int64_t kOggPageBytes = 1 << 16;
/// What a file of plain samples may hold beside them, such as an editor's overview.
constexpr double kMetadataBytes = 16384, kMetadataShare = 0.1;

/// Where a WAV, RF64 or W64 file says that it ends. FFmpeg does not compare that with its size.
std::optional<std::int64_t> announced_end(Input& input) {
  const std::string head = input.bytes_at(0, 28);
  const auto number = [&head](int at, int bytes) {
    return std::accumulate(head.rend() - at - bytes, head.rend() - at, std::int64_t{0},
                           [](auto sum, unsigned char byte) { return sum << 8 | byte; });
  };
  if (head.size() < 28) return std::nullopt;
  if (head.starts_with("RIFF")) return 8 + number(4, 4);
  if (head.starts_with("RF64")) return 8 + number(20, 6);
  return head.starts_with("riff") ? std::optional(number(16, 6)) : std::nullopt;
}

/// Whether an Ogg file lacks its last page, which has a flag. FFmpeg ignores that.
bool is_unfinished_ogg(Input& input) {
  const std::string tail =
      input.bytes_at(std::max<std::int64_t>(0, input.end() - kOggPageBytes), kOggPageBytes);
  const std::size_t at = tail.rfind(std::string("OggS") + '\0');
  if (at == std::string::npos || at + 27 > tail.size()) return at != std::string::npos;
  const std::string sizes = tail.substr(at + 27, static_cast<std::uint8_t>(tail[at + 26]));
  const auto add = [](std::size_t sum, std::uint8_t bytes) { return sum + 1 + bytes; };
  return (tail[at + 5] & 4) == 0 ||
         std::accumulate(sizes.begin(), sizes.end(), at + 27, add) > tail.size();
}

enum class Rest { kNone, kAnotherFile, kAudio };

Rest rest_after(Input& input, std::int64_t end) {
  const std::string rest = input.bytes_at(end, kMiscountBytes);
  const auto starts_with = [&rest](const char* tag) { return rest.find(tag) < 2; };  // after a pad
  if (rest.size() < kMiscountBytes ||
      std::ranges::any_of(std::array{"ID3", "id3", "TAG", "APET", "LIST"}, starts_with)) {
    return Rest::kNone;
  }
  return std::ranges::any_of(std::array{"RIFF", "RF64", "riff"}, starts_with) ? Rest::kAnotherFile
                                                                              : Rest::kAudio;
}

}  // namespace

std::string Input::bytes_at(std::int64_t offset, std::size_t count) {
  std::string bytes(count, '\0');
  std::size_t done = 0;
  for (std::size_t given = 1; given > 0 && done < count; done += given) {
    given = read(offset + done, std::span(bytes).subspan(done));
  }
  return bytes.substr(0, done);
}

Track::Track(TrackChoice choice) : choice_(std::move(choice)) {
  Input& input = *choice_.input;
  const TrackNames& names = choice_.names;
  if (!choice_.raw) {
    if (input.bytes_at(0, 1).empty()) {
      throw std::runtime_error("cannot read " + name() + ": it is empty");
    }
    wav_end_ = announced_end(input);
    tag_ = input.bytes_at(0, 4);
    to_the_end_ = wav_end_ && input.size && tag_ != "riff" &&  // not for W64
                  rest_after(input, *wav_end_) == Rest::kAudio;
  }
  restart();
  header_ = decoder_->header;
  const int track = choice_.track.value_or(1);
  if (!header_.refusal.empty()) {
    throw std::runtime_error(
        "cannot read " + name() + ": " + header_.refusal +
        (input.size && input.bytes_at(4, 4) == "ftyp"
             ? ". An MP4 file that was cut short or never finished lacks its index"
             : ". If it is raw PCM, " + names.raw_advice));
  }
  if (header_.track_channels.empty()) {
    throw std::runtime_error("cannot read " + name() + ": it has no audio track");
  }
  if (track < 1 || track > std::ssize(header_.track_channels)) {
    throw std::invalid_argument(text(names.track, ": ", name(), " has no track ", track,
                                     ": it has ", contents(), ", counted from 1"));
  }
  held_channels_ = header_.track_channels[track - 1];
  channels_.resize(choice_.channels.empty() ? held_channels_ : 0);
  std::iota(channels_.begin(), channels_.end(), 0);
  for (const int number : choice_.channels) {
    if (number < names.first_channel || number - names.first_channel >= held_channels_) {
      throw std::invalid_argument(text(names.channels, ": ", name(), " has no channel ", number,
                                       ": it has ", held_channels_, ", counted from ",
                                       names.first_channel));
    }
    channels_.push_back(number - names.first_channel);
  }
}

double Track::duration_s() const {
  return length_ ? static_cast<double>(*length_) / header_.sample_rate_hz : header_.duration_s;
}

std::string Track::contents() const {
  const std::vector<int>& counts = header_.track_channels;
  std::string list;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    list += text(i == 0 ? "" : ", ", "track ", i + 1, " with ", counts[i],
                 counts[i] == 1 ? " channel" : " channels");
  }
  return list;
}

std::span<const float> Track::read(std::int64_t first_frame, std::int64_t frames) {
  const std::int64_t history = kHistoryS * header_.sample_rate_hz, width = std::ssize(channels_);
  if (first_frame < first_ && !choice_.input->size) {
    const std::int64_t kept = std::ssize(start_), from = std::min(first_frame * width, kept);
    return std::span(start_).subspan(from, std::min(frames * width, kept - from));
  }
  if (first_frame < first_) restart();
  while (end() < first_frame + frames && decode_more()) {
    if (std::min(first_frame, end()) - first_ > 2 * history) {
      if (!choice_.input->size && first_ < kPipesStartS * header_.sample_rate_hz) {
        start_.insert(start_.end(), held_.begin(), held_.begin() + history * width);
      }
      held_.erase(held_.begin(), held_.begin() + history * width);
      first_ += history;
    }
  }
  const std::int64_t from = std::min(first_frame, end());
  return std::span(held_).subspan((from - first_) * width, std::min(frames, end() - from) * width);
}

void Track::restart() {
  decoder_ = choice_.input->decode(choice_.track.value_or(1) - 1, choice_.raw, to_the_end_);
  if (held_channels_ > 0 && decoder_->header.track_channels != header_.track_channels) {
    throw std::runtime_error("cannot read " + name() + ": it changed while it was read");
  }
  held_.clear();
  pending_ = {};
  first_ = silence_ = 0;
  clock_offset_s_ = filled_s_ = dropped_s_ = 0;
}

bool Track::decode_more() {
  if (silence_ > 0) {
    const std::int64_t frames = std::min(silence_, kSilenceFrames);
    held_.resize(held_.size() + frames * channels_.size());
    silence_ -= frames;
  } else if (!pending_.empty()) {
    for (; !pending_.empty(); pending_ = pending_.subspan(held_channels_)) {
      for (const int channel : channels_) held_.push_back(pending_[channel]);
    }
  } else if (const auto block = end() == length_ ? std::nullopt : decoder_->next()) {
    place(*block);
  } else {
    length_ = end();
    return false;
  }
  return true;
}

/// Fills a gap before the block, or drops its overlap, as FFmpeg's aresample would. That filter
/// holds all of a gap in memory, and drops what follows a clock that was set back.
void Track::place(const Block& block) {
  damaged_ |= block.damaged;
  converted_ |= block.converted;
  pending_ = block.samples;
  const double rate_hz = header_.sample_rate_hz;
  const double step_s = block.time_s ? *block.time_s - clock_offset_s_ - end() / rate_hz : 0;
  if (step_s < -kLongestOverlapS || step_s > kLongestGapS) {
    clock_offset_s_ += step_s;
    damaged_ |= step_s > 0;
  } else if (step_s > kJitterS) {
    silence_ = std::llround(step_s * rate_hz);
    filled_s_ += end() > 0 ? step_s : 0;
  } else if (step_s < -kJitterS) {
    const auto frames = std::min<std::size_t>(-step_s * rate_hz, pending_.size() / held_channels_);
    pending_ = pending_.subspan(frames * held_channels_);
    dropped_s_ += end() > 0 ? frames / rate_hz : 0;
  }
}

std::vector<std::string> Track::conclude() {
  Input& input = *choice_.input;
  const bool stopped = input.stop_waiting();
  const double announced_s = header_.estimated ? 0 : header_.duration_s;
  const bool ended = input.size || (length_ && !stopped);
  // The sizes in a piped WAV header are often unset.
  const bool sized = wav_end_ && ended && (input.size || announced_s > 0 || tag_ == "riff");
  const bool cut = (!stopped && duration_s() < announced_s - kPaddingS) ||
                   (sized && *wav_end_ > kMiscountBytes &&
                    input.bytes_at(*wav_end_ - kMiscountBytes, 1).empty()) ||
                   (tag_ == "OggS" && ended && is_unfinished_ogg(input));
  if (length_ == 0) return {name() + " holds no audio" + (cut ? ", as it is cut short" : "")};

  const double pcm_bytes =
      header_.codec.starts_with("pcm_") ? duration_s() * header_.bit_rate / 8 : 0;
  const bool goes_on =
      wav_end_ ? sized && !to_the_end_ && !cut && rest_after(input, *wav_end_) != Rest::kNone
               : pcm_bytes > 0 && ended &&
                     !input.bytes_at(pcm_bytes * (1 + kMetadataShare) + kMetadataBytes, 1).empty();
  std::vector<std::string> warnings;
  const auto warn = [&](bool holds, const auto&... words) {
    if (holds) warnings.push_back(text(name(), words...));
  };
  warn(!choice_.track && header_.track_channels.size() > 1, " has ", contents(), ": ",
       choice_.names.file, " is the first, unless ", choice_.names.track, " picks another");
  warn(cut, " is cut short, or was not finished: it was read as far as it goes");
  warn(to_the_end_, " was not finished: it was read to its end, whatever its header says");
  warn(goes_on,
       " goes on after the audio that its header announces: the rest was not read. "
       "If files were joined with cat, join them with sox or ffmpeg instead");
  warn(damaged_ && !cut, " is damaged: some of its audio may be missing");
  warn(filled_s_ > 0, " has gaps in its timeline: ", 10 * std::lround(100 * filled_s_),
       " ms were filled with silence");
  warn(dropped_s_ > 0, " has overlaps in its timeline: ", 10 * std::lround(100 * dropped_s_),
       " ms were left out");
  warn(converted_, " has parts of different rates or channel counts: all were read at ",
       header_.sample_rate_hz, " Hz, with ", held_channels_, " channel(s)");
  return warnings;
}

}  // namespace unecho::files
