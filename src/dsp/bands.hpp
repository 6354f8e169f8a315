#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

inline constexpr double kSpeechTopHz = 8000;
/// Bands below that. They resolve harmonics up to 800 Hz, and are a sixth of an octave above.
inline constexpr std::size_t kSpeechBands = 32;
/// All bands: eight more reach the Nyquist frequency.
inline constexpr std::size_t kBands = 40;

using BandValues = std::array<float, kBands>;

[[nodiscard]] inline float total(const BandValues& values) noexcept { return sum_of(values); }

/// Groups the bins of a spectrum into bands, which are fixed in hertz. Rumble is in none of them.
class Bands {
 public:
  explicit Bands(const Grid& grid);

  /// Bands below the Nyquist frequency. Only these have bins.
  [[nodiscard]] std::size_t count() const noexcept { return count_; }
  [[nodiscard]] std::size_t first_bin(std::size_t band) const noexcept { return first_[band]; }
  [[nodiscard]] std::size_t end_bin(std::size_t band) const noexcept { return end_[band]; }
  [[nodiscard]] float width_bins(std::size_t band) const noexcept {
    return static_cast<float>(end_bin(band) - first_bin(band));
  }

  /// Here and below, `per_bin` holds the padding too.
  [[nodiscard]] BandValues sum(std::span<const float> per_bin) const noexcept;

  /// Gives each bin the value of its band, and that of the first to the bins of rumble.
  void spread(const BandValues& values, Floats& per_bin) const noexcept;

 private:
  /// A vector's worth of bins to fill from a band. The next overwrites what is too much.
  struct Stroke {
    std::uint16_t bin;
    std::uint16_t band;
  };

  std::size_t count_ = 0;
  std::array<std::uint16_t, kBands> first_{};
  std::array<std::uint16_t, kBands> end_{};
  std::vector<Stroke> strokes_;
};

}  // namespace unecho
