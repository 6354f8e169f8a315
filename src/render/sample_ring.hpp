#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace unecho {

/// One channel of audio at 16 bits a sample, with a power of two as the scale of each block. Errors
/// lie 90 dB below the block's peak, at any level. Samples are addressed by their position in the
/// stream. One block may be written while others are read.
///
/// Memory comes in pages, and the first that is free is used again. So a stream touches only as
/// much as it holds at a time, however much is reserved.
class SampleRing {
 public:
  /// Touches the memory of `ready_blocks` now, so that writing them causes no page fault.
  SampleRing(std::int64_t block_frames, std::int64_t blocks, std::int64_t ready_blocks);

  /// Takes the whole block that holds `position`. All before `released` may be overwritten.
  void write(std::int64_t position, std::span<const float> block, std::int64_t released) noexcept;
  void read(std::int64_t first, std::span<float> samples) const noexcept;

 private:
  [[nodiscard]] std::size_t slot(std::int64_t page) const noexcept;
  /// Of a block in `codes_`: its exponent, and then its samples.
  [[nodiscard]] std::size_t place(std::int64_t block) const noexcept;

  std::int64_t block_frames_;
  std::vector<std::uint32_t> places_;  // a ring over the stream's pages
  std::vector<std::int64_t>
      owners_;  // for each page of memory, the stream's page that used it last
  std::unique_ptr<std::int16_t[]> codes_;  // NOLINT(*-avoid-c-arrays): a vector would touch it all
};

}  // namespace unecho
