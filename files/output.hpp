#pragma once

#include <functional>
#include <string_view>

#include "media.hpp"

namespace unecho::files {

struct Container {
  std::string_view extension;
  std::string_view muxer;  ///< Empty for the one of the raw samples.
  /// Kinds of PCM, with 16 and 24 bits first. Or else encoders, as NAME:SAMPLE_FORMAT.
  const char* codecs;
  int max_channels = 8;
};

/// The container that an extension such as "flac" stands for, in any case. Null if there is none.
[[nodiscard]] const Container* container_named(std::string extension);
[[nodiscard]] std::string container_names();

/// Where the audio goes.
struct Destination {
  std::string name;
  const Container* container = nullptr;
  /// Gives null if no encoder takes the rate and the channel count.
  std::function<std::unique_ptr<Encoder>(const Encoding&)> open;
  bool live = false;  ///< It must be readable however early it ends.
  bool seekable = true;
};

/// Writes audio in the sample format of its source, or in the nearest that the container has.
class Output {
 public:
  Output(const Destination& destination, const Header& source, int channels);
  void write(std::span<const float> samples);
  void finish();

 private:
  void flush();
  [[nodiscard]] std::string preamble() const;

  const Destination& destination_;
  Encoding encoding_;
  int sample_bytes_ = 0;
  std::unique_ptr<Encoder> encoder_;
  std::vector<float> pending_;
  std::int64_t samples_ = 0;
};

}  // namespace unecho::files
