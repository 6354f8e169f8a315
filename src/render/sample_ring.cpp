#include "render/sample_ring.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"
#include "dsp/samples.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr std::int64_t kPageBlocks = 32;
constexpr int kMagnitudeBits = 15;
constexpr float kLargestCode = 32767;
constexpr int kLeastExponent = -100;  // so that the scale and its inverse are normal floats

float two_to_the(int exponent) { return std::bit_cast<float>((exponent + 127) << 23); }

}  // namespace

SampleRing::SampleRing(std::int64_t block_frames, std::int64_t blocks, std::int64_t ready_blocks)
    : block_frames_(block_frames),
      places_(static_cast<std::size_t>(blocks / kPageBlocks + 3)),
      owners_(places_.size(), -1),
      codes_(new std::int16_t[places_.size() * kPageBlocks * (block_frames + 1)]) {
  std::fill_n(codes_.get(), (std::min(ready_blocks, blocks) + 2 * kPageBlocks) * (block_frames + 1),
              0);
}

std::size_t SampleRing::slot(std::int64_t page) const noexcept {
  return static_cast<std::size_t>(page) % places_.size();
}

std::size_t SampleRing::place(std::int64_t block) const noexcept {
  return static_cast<std::size_t>(
      (places_[slot(block / kPageBlocks)] * kPageBlocks + block % kPageBlocks) *
      (block_frames_ + 1));
}

void SampleRing::write(std::int64_t position, std::span<const float> block,
                       std::int64_t released) noexcept {
  const std::int64_t number = position / block_frames_;
  if (const std::int64_t page = number / kPageBlocks; number % kPageBlocks == 0) {
    std::uint32_t free = 0;
    while (owners_[free] >= released / block_frames_ / kPageBlocks && owners_[free] < page &&
           places_[slot(owners_[free])] == free) {
      ++free;
    }
    owners_[free] = page;
    places_[slot(page)] = free;
  }
  std::int16_t* codes = &codes_[place(number)];
  int exponent = 0;
  std::frexp(peak_of(block), &exponent);
  exponent = std::max(exponent - kMagnitudeBits, kLeastExponent);
  codes[0] = static_cast<std::int16_t>(exponent);
  std::transform(block.begin(), block.end(), codes + 1,
                 [scale = two_to_the(-exponent)](float sample) {
                   const float size = smaller(std::abs(scale * sample) + 0.5F, kLargestCode);
                   return static_cast<std::int16_t>(std::copysign(size, sample));
                 });
}

void SampleRing::read(std::int64_t first, std::span<float> samples) const noexcept {
  vectorised([&] {
    for (std::int64_t number = first / block_frames_, skipped = first % block_frames_;
         !samples.empty(); ++number, skipped = 0) {
      const auto piece = take_front(samples, static_cast<std::size_t>(block_frames_ - skipped));
      const std::int16_t* codes = &codes_[place(number)];
      std::transform(codes + 1 + skipped, codes + 1 + skipped + piece.size(), piece.begin(),
                     [scale = two_to_the(codes[0])](float code) { return scale * code; });
    }
  });
}

}  // namespace unecho
