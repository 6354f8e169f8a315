#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"
#include "filter/tap_layout.hpp"

namespace unecho {

/// The share of the echo's power that each reference is expected to have: a direct sound, and
/// reverberation that decays after it. It starts as a dry room's, because taps that are given
/// variance in vain only gather noise, and then follows the decay of the taps that are learnt.
/// Allocates only on construction.
class TapProfile {
 public:
  /// `layout` must outlive this.
  TapProfile(const Grid& grid, const TapLayout& layout);

  /// They sum to 1.
  [[nodiscard]] std::span<const float> shares() const noexcept { return shares_; }

  /// Tells which tap holds the strongest arrival.
  void set_direct_tap(std::optional<std::size_t> tap) noexcept;

  /// Takes the decay from `taps`. If it is the longest so far, returns what each share has gained
  /// over the longest before. Otherwise returns nothing.
  std::span<const float> follow(std::span<const Spectrum> taps) noexcept;

  void reset() noexcept;

 private:
  [[nodiscard]] double after_direct_s(std::size_t tap) const noexcept;
  [[nodiscard]] double measure_decay_s(std::span<const Spectrum> taps) noexcept;
  void fill(double decay_s, std::span<float> shares) const noexcept;

  const TapLayout& layout_;
  double hop_s_;
  std::optional<std::size_t> direct_tap_;
  double decay_s_ = 0;  // in which the reverberation's power falls by a factor of e
  double longest_decay_s_ = 0;
  std::vector<float> shares_;
  std::vector<float> growth_;
  std::size_t first_bin_;  // that the decay is measured in
  Floats weights_;         // of the bins up to the last such
};

}  // namespace unecho
