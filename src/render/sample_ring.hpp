#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace unecho {

/// One channel of audio at 16 bits a sample, with a power of two as the scale of each block. Errors
/// lie 90 dB below the block's peak, at any level. Samples are addressed by their position in the
/// stream. One block may be written while others are read.
class SampleRing {
 public:
  SampleRing(std::int64_t block_frames, std::int64_t blocks);

  /// Takes the whole block that holds `position`.
  void write(std::int64_t position, std::span<const float> block) noexcept;
  void read(std::int64_t first, std::span<float> samples) const noexcept;

 private:
  std::int64_t block_frames_;
  std::vector<std::int16_t> samples_;
  std::vector<std::int8_t> exponents_;
};

}  // namespace unecho
