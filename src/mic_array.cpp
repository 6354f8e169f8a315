#include "mic_array.hpp"

#include <algorithm>
#include <functional>

namespace unecho {

MicArray::MicArray(const Grid& grid, std::span<const MicFilter> mics)
    : mics_(mics),
      choice_(grid, mics.size()),
      beamformer_(grid.every(ResidualEstimator::kStepS), mics.size()),
      meter_(grid),
      fit_meter_(grid),
      mask_(padded(grid.bins)),
      noise_gains_(mask_),
      mic_(grid.bins),
      kept_(grid.bins),
      echo_(grid.bins),
      separation_(grid.bins) {}

template <typename Part>
Beamformer::Frames MicArray::frames_of(const Part& part) const noexcept {
  Beamformer::Frames frames{};
  std::transform(mics_.begin(), mics_.end(), frames.begin(), part);
  return frames;
}

FilteredFrame MicArray::combine(const Alignment& alignment) noexcept {
  for (std::size_t mic = 0; mic < mics_.size(); ++mic) {
    choice_.observe(mic, mics_[mic].levels().mic, mics_[mic].state().live());
  }
  const MicFilter& reference = mics_[choice_.choose()];
  separation_ = reference.separation();  // for what a beam does not change
  separation_.first_echo = separation_.second_echo = nullptr;

  beamformer_.apply(frames_of([](auto& mic) { return &mic.kept(); }), kept_);
  beamformer_.apply(frames_of([](auto& mic) { return &mic.echo(); }), echo_);
  beamformer_.apply(frames_of([](auto& mic) { return &mic.separation().echo; }), separation_.echo);
  beamformer_.apply(frames_of([](auto& mic) { return &mic.separation().error; }),
                    separation_.error);
  add_up(separation_.error.re, separation_.echo.re, mic_.re);
  add_up(separation_.error.im, separation_.echo.im, mic_.im);

  const EchoState& state = reference.state();
  const BandLevels& levels = meter_.measure(mic_, separation_, alignment, state.usable());
  const Fit& fit = fit_meter_.measure(separation_, levels, alignment, state.usable());
  return {kept_, echo_, separation_, levels, fit, state};
}

void MicArray::steer(ResidualEstimator& estimator) noexcept {
  if (!estimator.stepped() || !mics_[reference()].state().usable()) {
    return;
  }
  estimator.echo_gains(0, mask_);
  estimator.noise_gains(noise_gains_);
  std::transform(mask_.begin(), mask_.end(), noise_gains_.begin(), mask_.begin(),
                 std::multiplies{});
  beamformer_.steer(frames_of([](auto& mic) { return &mic.kept(); }), mask_, reference(),
                    choice_.dropouts());
}

void MicArray::reset() noexcept {
  choice_.reset();
  beamformer_.reset();
  meter_.reset();
  fit_meter_.reset();
}

}  // namespace unecho
