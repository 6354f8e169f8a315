#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"

namespace unecho {

/// A ring of spectra at eight bits a value, with any number as an index. Whitened spectra and their
/// sums need no more. A row holds the real parts, and then the imaginary ones.
class ByteSpectra {
 public:
  using Row = std::span<std::int8_t>;
  using ConstRow = std::span<const std::int8_t>;
  static constexpr float kLargest = 127;

  ByteSpectra(std::size_t rows, std::size_t bins)
      : rows_(static_cast<std::int64_t>(rows)), width_(2 * bins), values_(rows * width_) {}

  [[nodiscard]] std::size_t slot(std::int64_t index) const noexcept {
    const std::int64_t rest = index % rows_;
    return static_cast<std::size_t>(rest < 0 ? rest + rows_ : rest);
  }
  [[nodiscard]] Row operator[](std::size_t slot) noexcept {
    return {&values_[slot * width_], width_};
  }

 private:
  std::int64_t rows_;
  std::size_t width_;
  std::vector<std::int8_t> values_;
};

/// These multiply by `scale`. Values that do not fit a byte saturate.
void pack(const Spectrum& spectrum, float scale, ByteSpectra::Row row) noexcept;
void unpack(ByteSpectra::ConstRow row, float scale, Spectrum& spectrum) noexcept;

/// Sums over the bins of a cross-spectrum C.
struct CrossMoments {
  float energy = 0;  ///< Σ |C(k)|²
  float order = 0;   ///< |Σ C(k + kLanes)·conj C(k)|, which is large where the phase is a ramp.
};

/// Sets `sum` to `keep`·`sum` + `weight`·`mic`·conj(`far`), and measures that before it is rounded.
CrossMoments accumulate_cross_spectrum(const Spectrum& mic, ByteSpectra::ConstRow far, float weight,
                                       float keep, ByteSpectra::Row sum) noexcept;

}  // namespace unecho
