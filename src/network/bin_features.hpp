#pragma once

#include <array>
#include <cstddef>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// How each bin stands out from its band. The network judges bands at its own pace, and gives each
/// a weight for every one of these. So a gain can follow harmonics, and every frame.
/// Allocates only on construction.
class BinFeatures {
 public:
  static constexpr std::size_t kCount = 4;

  explicit BinFeatures(const Grid& grid);

  /// Takes every frame of what the gains apply to, and of the echo estimate.
  void observe(const Spectrum& kept, const Spectrum& echo) noexcept;

  /// Sums over each band of the last frame.
  struct Sums {
    BandValues power{};
    BandValues recent_power{};
    BandValues recent_echo{};
    BandValues magnitude{};
    BandValues persistent{};  ///< Of the magnitude times its recent mean.
    /// Of the recent echo over the recent power. It stays large beside a voice or a note, whose
    /// harmonics leave gaps, and not when the echo has moved.
    BandValues clearance{};
  };
  /// Makes the last frame's bands what the bins are compared with, from now on.
  const Sums& anchor() noexcept;
  [[nodiscard]] const Sums& sums() const noexcept { return sums_; }

  /// For the last frame. Valid until the next call.
  const std::array<Floats, kCount>& compare() noexcept;
  [[nodiscard]] const Floats& power() const noexcept { return powers_[0]; }

  void reset() noexcept;

 private:
  Bands bands_;
  float recent_step_;
  float lasting_step_;
  std::array<Floats, kCount> powers_;   // of the frame, recent, lasting, and the echo's recent one
  std::array<Floats, kCount> anchors_;  // inverse powers
  std::array<Floats, kCount> features_;
  Sums sums_;
};

}  // namespace unecho
