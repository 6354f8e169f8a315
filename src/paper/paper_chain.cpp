#include "paper/paper_chain.hpp"

#include <cstddef>

namespace unecho {

PaperChain::PaperChain(const Settings& settings)
    : transform_(hann_window(static_cast<std::size_t>(settings.frame_samples))),
      mic_history_(transform_.frame_samples()),
      mic_(transform_.bins()),
      near_(transform_.bins()),
      separator_(settings, transform_.window()),
      synthesis_(transform_.window(), Floats(transform_.frame_samples(), 1.0F),
                 static_cast<std::size_t>(settings.hop_samples)),
      meter_(static_cast<double>(settings.hop_samples) / settings.sample_rate_hz) {}

void PaperChain::process(AlignedFar& far, std::span<const Floats> mics, std::span<float> out,
                         const Feedback& /*leader*/, std::span<Feedback> feedback) noexcept {
  transform_(mic_history_.push(mics[0]), mic_);
  separator_.process(far.frame(), mic_, near_);
  synthesis_.push(near_, out);
  meter_.observe(separator_.energies(), mic_history_.samples().first(out.size()), out);
  feedback[0].far_audible = meter_.stats().far_audible;
}

void PaperChain::reset() noexcept {
  rewind();
  separator_.reset();
  meter_.reset();
}

void PaperChain::rewind() noexcept {
  mic_history_.reset();
  separator_.rewind();
  synthesis_.reset();
}

}  // namespace unecho
