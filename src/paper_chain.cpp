#include "paper_chain.hpp"

#include <cstddef>

namespace unecho {

PaperChain::PaperChain(const Settings& settings)
    : transform_(hann_window(static_cast<std::size_t>(settings.frame_samples))),
      far_history_(static_cast<std::size_t>(settings.far_channels),
                   SlidingFrame(transform_.frame_samples())),
      far_frames_(far_history_.size()),
      mic_history_(transform_.frame_samples()),
      mic_(transform_.bins()),
      near_(transform_.bins()),
      separator_(settings, transform_.window()),
      synthesis_(transform_.window(), Floats(transform_.frame_samples(), 1.0F),
                 static_cast<std::size_t>(settings.hop_samples)),
      meter_(static_cast<double>(settings.hop_samples) / settings.sample_rate_hz) {}

void PaperChain::process(std::span<const float> far, std::span<const float> mic,
                         std::span<float> out) noexcept {
  for (std::size_t channel = 0; channel < far_frames_.size(); ++channel) {
    far_frames_[channel] =
        far_history_[channel].push(far.subspan(channel * mic.size(), mic.size()));
  }
  transform_(mic_history_.push(mic), mic_);
  separator_.process({.channels = far_frames_}, mic_, near_);
  synthesis_.push(near_, out);
  meter_.observe(separator_.energies(), mic_history_.samples().first(out.size()), out);
}

void PaperChain::reset() noexcept {
  rewind();
  separator_.reset();
  meter_.reset();
}

void PaperChain::rewind() noexcept {
  for (SlidingFrame& history : far_history_) {
    history.reset();
  }
  mic_history_.reset();
  separator_.rewind();
  synthesis_.reset();
}

}  // namespace unecho
