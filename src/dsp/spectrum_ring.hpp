#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "dsp/packed_spectrum.hpp"

namespace unecho {

/// The latest spectra of a signal, each a `Spectrum` or a `PackedSpectrum`.
template <typename Frame>
class SpectrumRing {
 public:
  SpectrumRing(std::size_t frames, std::size_t bins) : spectra_(frames, Frame(bins)) {}

  /// Ages every spectrum by a frame. Returns the newest, for the caller to overwrite.
  Frame& advance() noexcept {
    newest_ = (newest_ == 0 ? spectra_.size() : newest_) - 1;
    return spectra_[newest_];
  }

  [[nodiscard]] const Frame& operator[](std::size_t age) const noexcept {
    const std::size_t at = newest_ + age;
    return spectra_[at < spectra_.size() ? at : at - spectra_.size()];
  }

  [[nodiscard]] Frame& operator[](std::size_t age) noexcept {
    return const_cast<Frame&>(std::as_const(*this)[age]);
  }

  [[nodiscard]] std::size_t size() const noexcept { return spectra_.size(); }

  void reset() noexcept {
    for (Frame& spectrum : spectra_) {
      clear(spectrum);
    }
  }

 private:
  std::vector<Frame> spectra_;
  std::size_t newest_ = 0;
};

using PackedRing = SpectrumRing<PackedSpectrum>;

}  // namespace unecho
