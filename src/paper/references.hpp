#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"
#include "dsp/stft.hpp"
#include "filter/far_frame.hpp"
#include "settings.hpp"

namespace unecho::paper {

/// The known signals of the CTF model (eqs. 3 and 6): for each far channel, the last L spectra of
/// each of its first P odd powers. Allocates only on construction.
class References {
 public:
  References(const Settings& settings, const Floats& analysis_window);

  void push(const FarFrame& far) noexcept;
  void reset() noexcept;

  [[nodiscard]] std::size_t bins() const noexcept { return transform_.bins(); }
  [[nodiscard]] std::size_t count() const noexcept { return spectra_.size(); }

  /// Ordered by power, then by channel, then from the newest frame to the oldest.
  [[nodiscard]] std::span<const Spectrum> spectra() const noexcept { return spectra_; }

  /// Of each of `spectra()`, over all bins.
  [[nodiscard]] std::span<const float> energies() const noexcept { return energies_; }

 private:
  void push_signal(std::size_t signal, std::span<const float> frame,
                   const Spectrum* shift) noexcept;

  std::size_t order_;
  std::size_t taps_;
  FrameTransform transform_;
  Floats odd_power_;
  Floats square_;
  std::vector<Spectrum> spectra_;
  Floats energies_;
};

}  // namespace unecho::paper
