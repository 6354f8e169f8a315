#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/downmix.hpp"
#include "dsp/grid.hpp"
#include "dsp/spike_filter.hpp"

namespace unecho {

/// One hop of each microphone without its corrupt samples, and their mix.
class MicChannels {
 public:
  MicChannels(const Grid& grid, std::size_t channels)
      : spikes_(channels, SpikeFilter(grid.sample_rate_hz)),
        hops_(channels, Floats(grid.hop_samples)),
        mix_(grid.hop_samples) {}

  /// Returns the mix.
  std::span<const float> take(std::span<const float> interleaved) noexcept {
    clear(mix_);
    for (std::size_t channel = 0; channel < hops_.size(); ++channel) {
      pick_channel(interleaved, channel, hops_[channel]);
      spikes_[channel].process(hops_[channel]);
      mix_in(hops_[channel], mix_);
    }
    return mix_;
  }

  [[nodiscard]] std::span<const float> operator[](std::size_t channel) const noexcept {
    return hops_[channel];
  }

  [[nodiscard]] std::span<const Floats> hops() const noexcept { return hops_; }

  void reset() noexcept {
    for (SpikeFilter& spikes : spikes_) {
      spikes.reset();
    }
  }

 private:
  std::vector<SpikeFilter> spikes_;
  std::vector<Floats> hops_;
  Floats mix_;
};

}  // namespace unecho
