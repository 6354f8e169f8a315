#include "paper/references.hpp"

#include <algorithm>
#include <functional>

#include "paper/kernels.hpp"

namespace unecho::paper {

References::References(const Settings& settings, const Floats& analysis_window)
    : order_(static_cast<std::size_t>(settings.order)),
      taps_(static_cast<std::size_t>(settings.taps)),
      transform_(analysis_window),
      odd_power_(analysis_window.size()),
      square_(analysis_window.size()),
      spectra_(order_ * taps_ * static_cast<std::size_t>(settings.far_channels), Spectrum(bins())),
      energies_(spectra_.size()) {}

void References::push(const FarFrame& far) noexcept {
  const std::size_t channels = far.channels.size();
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const std::span<const float> frame = far.channels[channel];
    push_signal(channel, frame, far.shift);
    for (std::size_t i = 0; i < frame.size(); ++i) {
      // The series models a curve up to full scale. Beyond it, high powers would overflow.
      odd_power_[i] = std::min(std::max(frame[i], -1.0F), 1.0F);
      square_[i] = odd_power_[i] * odd_power_[i];
    }
    for (std::size_t term = 1; term < order_; ++term) {
      std::transform(odd_power_.begin(), odd_power_.end(), square_.begin(), odd_power_.begin(),
                     std::multiplies{});
      push_signal(term * channels + channel, odd_power_, far.shift);
    }
  }
}

void References::push_signal(std::size_t signal, std::span<const float> frame,
                             const Spectrum* shift) noexcept {
  const std::size_t newest = signal * taps_;
  for (std::size_t at = newest + taps_ - 1; at > newest; --at) {
    std::swap(spectra_[at], spectra_[at - 1]);
    energies_[at] = energies_[at - 1];
  }
  transform_(frame, spectra_[newest]);
  if (shift != nullptr) {
    multiply(spectra_[newest], *shift);
  }
  energies_[newest] = energy(spectra_[newest]);
}

void References::reset() noexcept {
  for (Spectrum& spectrum : spectra_) {
    clear(spectrum);
  }
  clear(energies_);
}

}  // namespace unecho::paper
