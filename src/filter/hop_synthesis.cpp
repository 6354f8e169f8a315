#include "filter/hop_synthesis.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

namespace unecho {

HopSynthesis::HopSynthesis(const Grid& grid, const Floats& window)
    : fft_(grid.fft_size),
      frames_{Spectrum(grid.bins), Spectrum(grid.bins)},
      advance_(grid.bins),
      samples_(grid.fft_size),
      scale_(grid.hop_samples) {
  const std::size_t hop = grid.hop_samples;
  const auto size = static_cast<double>(grid.fft_size);
  for (std::size_t bin = 0; bin < grid.bins; ++bin) {
    const double radians = 2 * std::numbers::pi * static_cast<double>(bin * hop) / size;
    advance_.re[bin] = static_cast<float>(std::cos(radians));
    advance_.im[bin] = static_cast<float>(std::sin(radians));
  }
  for (std::size_t i = 0; i < hop; ++i) {
    scale_[i] = static_cast<float>(1 / (size * (window[hop + i] + window[2 * hop + i])));
  }
}

/// The hop is the third of the nearer frame and the second of the other. With the nearer one turned
/// by a hop, one inverse transform serves both.
void HopSynthesis::finish(std::span<float> hop) noexcept {
  auto& [nearer, sum] = frames_;
  multiply(nearer, advance_);
  add_up(nearer.re, sum.re, sum.re);
  add_up(nearer.im, sum.im, sum.im);
  fft_.inverse(sum, samples_);
  std::transform(scale_.begin(), scale_.end(), &samples_[hop.size()], hop.begin(),
                 std::multiplies{});
  clear(nearer);
  clear(sum);
}

}  // namespace unecho
