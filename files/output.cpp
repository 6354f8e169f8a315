#include "output.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <sstream>
#include <stdexcept>

#include "text.hpp"

namespace unecho::files {
namespace {

constexpr const char* kLittle = "s16le s24le s32le f32le f64le alaw mulaw u8";
constexpr const char* kBig = "s16be s24be s32be f32be f64be alaw mulaw s8";
constexpr const char* kRaw = "s16le s24le s32le f32le f64le alaw mulaw u8 s8";
/// PyAV's wheels have no libvorbis, and Opus takes only five rates.
constexpr const char* kOgg = "libvorbis:fltp libopus:flt flac:s16";
constexpr auto kContainers = std::to_array<Container>({
    {"wav", "wav", kLittle},
    {"rf64", "wav", kLittle},
    {"w64", "w64", kLittle},
    {"flac", "flac", "flac:s16"},
    {"aiff", "aiff", kBig},
    {"aif", "aiff", kBig},
    {"aifc", "aiff", kBig},
    {"caf", "caf", kBig},
    {"au", "au", kBig},
    {"snd", "au", kBig},
    {"sph", "", "s16le s24le s32le"},
    {"ogg", "ogg", kOgg},
    {"oga", "ogg", kOgg},
    {"opus", "ogg", "libopus:flt"},
    {"mp3", "mp3", "libmp3lame:fltp", 2},
    {"m4a", "ipod", "aac:fltp", 2},  // Beyond stereo, AAC would cut one channel to its bass.
    {"mka", "matroska", "flac:s16"},
    {"raw", "", kRaw},
    {"pcm", "", kRaw},
});

/// Saves calls to the encoder, which in Python wait for the GIL.
constexpr std::size_t kBlockSamples = 1 << 15;
constexpr std::int64_t kMaxAiffAudioBytes = 0xFFFF0000;
constexpr int kAacBitsPerS = 96000;  // of each channel

/// The one of `kinds` that is nearest to the source's, such as s24be for pcm_s24le.
std::string nearest_pcm(const std::vector<std::string>& kinds, const Header& source) {
  const std::string stem = source.codec.starts_with("pcm_") ? source.codec.substr(4, 3) : "-";
  auto kind = std::ranges::find_if(kinds, [&](auto& other) { return other.starts_with(stem); });
  if (kind == kinds.end() && stem.ends_with('8') && kinds.back().ends_with('8')) --kind;
  return kind != kinds.end() ? *kind : kinds[source.deep ? 1 : 0];
}

}  // namespace

const Container* container_named(std::string extension) {
  for (char& letter : extension) letter = std::tolower(static_cast<unsigned char>(letter));
  const auto found = std::ranges::find(kContainers, extension, &Container::extension);
  return found == kContainers.end() ? nullptr : &*found;
}

std::string container_names() {
  std::string names;
  for (const Container& container : kContainers) {
    names.append(names.empty() ? "" : ", ").append(container.extension);
  }
  return names;
}

Output::Output(const Destination& destination, const Header& source, int channels)
    : destination_(destination) {
  const Container& container = *destination.container;
  encoding_ = {.muxer = std::string(container.muxer),
               .options = {{"fflags", "+bitexact"}},  // Equal runs give equal files.
               .sample_rate_hz = source.sample_rate_hz,
               .channels = channels};
  std::vector<std::string> kinds;
  std::istringstream list(container.codecs);
  for (std::string kind; list >> kind;) {
    if (kind == "flac:s16" && source.deep) kind = "flac:s32", sample_bytes_ = 3;
    if (const std::size_t colon = kind.find(':'); colon != std::string::npos) {
      encoding_.codecs.emplace_back(kind.substr(0, colon), kind.substr(colon + 1));
    }
    kinds.push_back(kind);
  }
  if (encoding_.codecs.empty()) {
    const std::string kind = nearest_pcm(kinds, source);
    const bool law = kind.ends_with("law");
    sample_bytes_ = law ? 1 : std::stoi(kind.substr(1)) / 8;
    constexpr std::array kIntegers{"u8", "s16", "s32", "s32"};
    encoding_.codecs.emplace_back("pcm_" + kind, law              ? "s16"
                                                 : kind[0] != 'f' ? kIntegers.at(sample_bytes_ - 1)
                                                 : sample_bytes_ == 4 ? "flt"
                                                                      : "dbl");
    if (encoding_.muxer.empty()) encoding_.muxer = kind;
  }
  const auto set = [this](bool wanted, const char* option, const std::string& value) {
    if (wanted) encoding_.options.emplace_back(option, value);
  };
  const bool flows = destination.live || !destination.seekable;
  set(container.extension == "wav" && destination.seekable, "rf64", "auto");
  set(container.extension == "rf64", "rf64", "always");
  set(container.extension == "m4a", "b", text(kAacBitsPerS * channels));
  set(channels > 2, "mapping_family", "255");  // Opus is not to take them for surround sound.
  set(flows, "flush_packets", "1");
  set(flows, "cluster_time_limit", "250");  // Matroska, MP4 and Ogg then hold back little.
  set(flows, "frag_duration", "250000");
  set(flows, "page_duration", "250000");
  set(flows, "movflags", "+delay_moov");
  // These have no size that means "unknown", and FFmpeg's zero makes them unreadable.
  if (flows && encoding_.muxer == "aiff") encoding_.announced_bytes = kMaxAiffAudioBytes;
  if (flows && container.extension.ends_with("64")) encoding_.announced_bytes = 1LL << 40;
  encoding_.preamble = preamble();
  if (channels > container.max_channels || !(encoder_ = destination.open(encoding_))) {
    throw std::runtime_error(text("cannot write ", destination.name, ": ", container.extension,
                                  " cannot hold ", channels, " channel(s) at ",
                                  source.sample_rate_hz, " Hz; use wav, flac or mka"));
  }
}

void Output::write(std::span<const float> samples) {
  pending_.insert(pending_.end(), samples.begin(), samples.end());
  samples_ += std::ssize(samples);
  if (pending_.size() >= kBlockSamples || destination_.live || !destination_.seekable) flush();
}

void Output::finish() {
  if (!pending_.empty()) flush();
  encoder_->finish(preamble());
}

void Output::flush() {
  if (encoding_.muxer == "aiff" && samples_ * sample_bytes_ > kMaxAiffAudioBytes) {
    throw std::runtime_error("cannot write " + destination_.name +
                             ": its container holds at most 4 GiB; use .wav, .flac or .caf");
  }
  if (sample_bytes_ == 3) {  // FFmpeg would round to 32 bits, and then cut off the last 8.
    for (float& sample : pending_) sample = std::rint(sample * 0x1p23F) * 0x1p-23F;
  }
  encoder_->write(pending_);
  pending_.clear();
}

/// FFmpeg reads NIST SPHERE, but does not write it.
std::string Output::preamble() const {
  if (destination_.container->extension != "sph") return "";
  std::string header =
      text("NIST_1A\n   1024\nchannel_count -i ", encoding_.channels, "\nsample_rate -i ",
           encoding_.sample_rate_hz, "\nsample_coding -s3 pcm\nsample_n_bytes -i ", sample_bytes_,
           "\nsample_byte_format -s", sample_bytes_, " 01\n",
           samples_ > 0 ? text("sample_count -i ", samples_ / encoding_.channels, "\n") : "",
           "end_head\n");
  header.resize(1024, ' ');
  return header;
}

}  // namespace unecho::files
