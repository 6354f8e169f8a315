#pragma once

#include <algorithm>
#include <span>

namespace unecho {

/// Adds the next channel's sample to a mix. The weights are unequal, so that channels of opposite
/// sign do not cancel.
[[nodiscard]] constexpr float mixed_with(float mix, float sample) noexcept {
  constexpr float kTaper = 0.8F;
  return kTaper * mix + sample;
}

inline void mix_in(std::span<const float> channel, std::span<float> mix) noexcept {
  std::transform(mix.begin(), mix.end(), channel.begin(), mix.begin(),
                 [](float sum, float sample) { return mixed_with(sum, sample); });
}

}  // namespace unecho
