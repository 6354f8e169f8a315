#include "paper/paper_separator.hpp"

#include <numeric>

#include "paper/kernels.hpp"
#include "paper/update_rules.hpp"

namespace unecho {
namespace {

/// A frame with less energy is digital silence: the rounding noise of 24-bit audio has more.
constexpr float kSilentEnergy = 1e-12F;

/// No echo path makes the output 80 dB louder than both inputs.
constexpr float kDivergedRatio = 1e8F;

}  // namespace

PaperSeparator::PaperSeparator(const Settings& settings, const Floats& analysis_window)
    : references_(settings, analysis_window),
      path_(references_.count(), Spectrum(references_.bins())),
      rule_(paper::make_update_rule(settings, references_)) {
  rule_->reset();
}

PaperSeparator::~PaperSeparator() = default;

void PaperSeparator::process(const FarFrame& far, const Spectrum& mic, Spectrum& near) noexcept {
  references_.push(far);
  const auto far_energies = references_.energies();
  energies_.far = std::accumulate(far_energies.begin(), far_energies.end(), 0.0F);
  energies_.mic = paper::energy(mic);

  // A silent far end says nothing of the path, and a muted microphone would say that there is none.
  if (energies_.far > kSilentEnergy && energies_.mic > kSilentEnergy) {
    paper::subtract_echo(references_.spectra(), path_, mic, near);
    energies_.prior_error = paper::energy(near);
    rule_->update(references_, path_, near);
    if (paper::energy(near) / kDivergedRatio <= energies_.far + energies_.mic) {  // NaN fails.
      return;
    }
    forget_path();
  }
  energies_ = {};
  near = mic;
}

void PaperSeparator::reset() noexcept {
  rewind();
  forget_path();
}

void PaperSeparator::rewind() noexcept {
  references_.reset();
  energies_ = {};
}

void PaperSeparator::forget_path() noexcept {
  for (Spectrum& tap : path_) {
    clear(tap);
  }
  rule_->reset();
}

}  // namespace unecho
