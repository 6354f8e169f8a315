#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The latest spectra of a signal.
class SpectrumRing {
 public:
  SpectrumRing(std::size_t frames, std::size_t bins) : spectra_(frames, Spectrum(bins)) {}

  /// Ages every spectrum by a frame. Returns the newest, for the caller to overwrite.
  Spectrum& advance() noexcept {
    newest_ = (newest_ == 0 ? spectra_.size() : newest_) - 1;
    return spectra_[newest_];
  }

  [[nodiscard]] const Spectrum& operator[](std::size_t age) const noexcept {
    const std::size_t at = newest_ + age;
    return spectra_[at < spectra_.size() ? at : at - spectra_.size()];
  }

  [[nodiscard]] Spectrum& operator[](std::size_t age) noexcept {
    return const_cast<Spectrum&>(std::as_const(*this)[age]);
  }

  [[nodiscard]] std::size_t size() const noexcept { return spectra_.size(); }

  void reset() noexcept {
    for (Spectrum& spectrum : spectra_) {
      clear(spectrum);
    }
  }

 private:
  std::vector<Spectrum> spectra_;
  std::size_t newest_ = 0;
};

}  // namespace unecho
