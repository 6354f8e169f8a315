// Approximations that compilers can vectorise, for values that only steer.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace unecho {

// Compilers turn std::max with a constant into a branch, which keeps a loop from being vectorised.

/// max(x, 0)
[[nodiscard]] inline float positive_part(float x) noexcept { return 0.5F * (x + std::abs(x)); }

/// min(a, b), taken by value.
[[nodiscard]] inline float smaller(float a, float b) noexcept { return a < b ? a : b; }

/// `x` within ±`limit`, which must not be far smaller.
[[nodiscard]] inline float limited(float x, float limit) noexcept {
  return 0.5F * (std::abs(x + limit) - std::abs(x - limit));
}

/// log2 of a positive, normal number, within 0.008.
[[nodiscard]] inline float fast_log2(float x) noexcept {
  const auto bits = std::bit_cast<std::int32_t>(x);
  const float fraction = static_cast<float>(bits & 0x7FFFFF) * 0x1p-23F;
  return static_cast<float>((bits >> 23) - 127) + fraction * (1.3466F - 0.3466F * fraction);
}

/// 2 to the power `x`, within 0.3 %. `x` is limited to ±100.
[[nodiscard]] inline float fast_exp2(float x) noexcept {
  const float biased = limited(x, 100) + 127;
  const auto whole = static_cast<std::int32_t>(biased);
  const float fraction = biased - static_cast<float>(whole);
  return std::bit_cast<float>(whole << 23) * (1 + fraction * (0.6602F + 0.3398F * fraction));
}

/// 1 / (1 + e⁻ˣ), within 0.001.
[[nodiscard]] inline float fast_sigmoid(float x) noexcept {
  return 1 / (1 + fast_exp2(-1.442695F * x));
}

}  // namespace unecho
