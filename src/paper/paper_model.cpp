#include "paper/paper_model.hpp"

#include <algorithm>

#include "dsp/downmix.hpp"

namespace unecho {
namespace {

constexpr double kExcitationS = 0.03;  // about how long a typical room rings
// These methods have no covariance that predicts their residual, so a typical one stands in.
constexpr float kTypicalResidual = 0.04F;
constexpr double kResidualS = 0.12;  // it rings on, because their taps are shorter than a room

}  // namespace

PaperModel::PaperModel(const Settings& settings, const Grid& grid, const Floats& window)
    : separator_(settings, window),
      transform_(window),
      excitation_step_(grid.step(kExcitationS)),
      residual_keep_(1 - grid.step(kResidualS)),
      mix_(grid.frame_samples),
      history_(static_cast<std::size_t>(settings.taps), grid.bins),
      separation_(grid.bins) {}

void PaperModel::remember(const FarFrame& far) noexcept {
  clear(mix_);
  for (const auto channel : far.channels) {
    mix_in(channel, mix_);
  }
  transform_(mix_, history_.advance());
}

Separation& PaperModel::separate(AlignedFar& far, const Spectrum& mic) noexcept {
  const Alignment& alignment = far.alignment();
  if (alignment.events.shifted_taps != 0 || alignment.events.jumped) {
    separator_.reset();
  }
  const FarFrame frame = far.frame();
  remember(frame);
  Separation& s = separation_;
  s.newest_far = &history_[0];
  s.direct_far = &history_[std::min(alignment.direct_tap.value_or(0), history_.size() - 1)];
  separator_.process(frame, mic, s.error);
  for (std::size_t bin = 0; bin < s.excitation.size(); ++bin) {
    s.echo.re[bin] = mic.re[bin] - s.error.re[bin];
    s.echo.im[bin] = mic.im[bin] - s.error.im[bin];
    s.uncertainty[bin] =
        std::max(residual_keep_ * s.uncertainty[bin], kTypicalResidual * s.echo.power(bin));
    s.excitation[bin] += excitation_step_ * (s.direct_far->power(bin) - s.excitation[bin]);
  }
  return s;
}

void PaperModel::rewind() noexcept {
  separator_.rewind();
  history_.reset();
  clear(separation_.excitation);
  clear(separation_.uncertainty);
}

void PaperModel::reset() noexcept {
  rewind();
  separator_.reset();
}

}  // namespace unecho
