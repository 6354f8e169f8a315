// The decoders and encoders of media.hpp, on FFmpeg's libraries.
#pragma once

#include <functional>

#include "media.hpp"

namespace unecho::files {

/// Input::decode. FFmpeg gets the bytes alone: no name, and no way to open other files or URLs.
[[nodiscard]] std::unique_ptr<Decoder> ffmpeg_decoder(Input& input, int track,
                                                      const std::optional<RawFormat>& raw,
                                                      bool to_the_end);

/// Takes bytes for an offset, which only grows unless the output is seekable.
using ByteWriter = std::function<void(std::int64_t offset, std::span<const char> bytes)>;

/// Destination::open.
[[nodiscard]] std::unique_ptr<Encoder> ffmpeg_encoder(const Encoding& encoding, ByteWriter write,
                                                      bool seekable);

}  // namespace unecho::files
