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

constexpr int kMagnitudeBits = 15;
constexpr float kLargestCode = 32767;
constexpr int kLeastExponent = -100;  // so that the scale and its inverse are normal floats

float two_to_the(int exponent) { return std::bit_cast<float>((exponent + 127) << 23); }

}  // namespace

SampleRing::SampleRing(std::int64_t block_frames, std::int64_t blocks)
    : block_frames_(block_frames),
      samples_(static_cast<std::size_t>(block_frames * blocks)),
      exponents_(static_cast<std::size_t>(blocks)) {}

void SampleRing::write(std::int64_t position, std::span<const float> block) noexcept {
  const auto index = static_cast<std::size_t>(position / block_frames_ % std::ssize(exponents_));
  int exponent = 0;
  std::frexp(peak_of(block), &exponent);
  exponent = std::max(exponent - kMagnitudeBits, kLeastExponent);
  exponents_[index] = static_cast<std::int8_t>(exponent);
  std::transform(block.begin(), block.end(), &samples_[index * block.size()],
                 [scale = two_to_the(-exponent)](float sample) {
                   const float size = smaller(std::abs(scale * sample) + 0.5F, kLargestCode);
                   return static_cast<std::int16_t>(std::copysign(size, sample));
                 });
}

void SampleRing::read(std::int64_t first, std::span<float> samples) const noexcept {
  vectorised([&] {
    const auto block = static_cast<std::size_t>(block_frames_);
    auto index = static_cast<std::size_t>(first / block_frames_ % std::ssize(exponents_));
    for (auto skipped = static_cast<std::size_t>(first % block_frames_); !samples.empty();
         skipped = 0) {
      const auto piece = take_front(samples, block - skipped);
      const std::int16_t* codes = &samples_[index * block + skipped];
      std::transform(codes, codes + piece.size(), piece.begin(),
                     [scale = two_to_the(exponents_[index])](float code) { return scale * code; });
      index = index + 1 < exponents_.size() ? index + 1 : 0;
    }
  });
}

}  // namespace unecho
