#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace unecho {

/// What a loudspeaker does to each sample: f(x) = gain·(x + Σ bendᵢ·hingeᵢ(x)).
///
/// A hinge is the part of x beyond its knot. Each sign has knots of its own, which stand in a
/// geometric series below the far end's peak, so that the curve has no level of its own.
struct LoudspeakerCurve {
  static constexpr std::size_t kKnots = 8;  // for each sign
  static constexpr std::size_t kHinges = 2 * kKnots;
  static constexpr float kKnotRatio = 1.36F;

  /// Even hinges are positive and odd ones negative. Their knots rise in size.
  [[nodiscard]] std::array<float, kHinges> knots() const noexcept;

  /// Takes at least kLanes samples, none of them larger in size than `peak`.
  void apply(std::span<const float> samples, float peak, std::span<float> out) const noexcept;

  float top_knot = 0;  ///< Zero until the far end has played.
  float gain = 1;
  std::array<float, kHinges> bends{};
};

}  // namespace unecho
