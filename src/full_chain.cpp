#include "full_chain.hpp"

#include <cstddef>

namespace unecho {
namespace {

std::vector<MicFilter> make_filters(const Settings& settings, Loudspeaker* loudspeaker) {
  std::vector<MicFilter> filters;
  const int count = settings.mic_channels / settings.out_channels;
  filters.reserve(count);
  for (int mic = 0; mic < count; ++mic) {
    filters.emplace_back(settings, loudspeaker);
  }
  return filters;
}

}  // namespace

FullChain::FullChain(const Settings& settings, const NetworkWeights& weights,
                     Loudspeaker* loudspeaker)
    : mics_(make_filters(settings, loudspeaker)),
      array_(mics_.size() > 1 ? std::make_unique<MicArray>(settings.grid(), mics_) : nullptr),
      estimator_(settings.grid(), weights, settings.low_latency),
      synthesis_(output_window(), mics_[0].synthesis_window(), settings.hop_samples),
      suppressor_(settings.grid(), settings.removal, synthesis_.noise_scale()) {}

void FullChain::process(AlignedFar& far, std::span<const Floats> mics, std::span<float> out,
                        const Feedback& leader, std::span<Feedback> feedback) noexcept {
  for (std::size_t index = 0; index < mics_.size(); ++index) {
    mics_[index].subtract(far, mics[index]);
  }
  const auto [kept, echo, separation, levels, fit, state] =
      array_ ? array_->combine(far.alignment()) : mics_[0].frame();
  estimator_.observe(kept, echo, separation, levels, fit, far, state);
  const float out_power = suppressor_.process(estimator_, state, kept);
  synthesis_.push(kept, out);

  if (array_) {
    array_->steer(estimator_);
  }
  for (Feedback& each : feedback) {
    each.speech = estimator_.speech_probability();
  }
  const EchoState::Output output{out_power, estimator_.echo_share(levels), leader.speech};
  Steering steering = estimator_.steering();
  for (std::size_t index = 0; index < mics_.size(); ++index) {
    steering.bias = mics_[index].fit().lasting_bias;
    mics_[index].adapt(far.alignment(), output, steering, &feedback[index] == &leader);
    mics_[index].report(feedback[index]);
  }
}

/// A beam sounds like its reference microphone, so its echo is measured against that one.
Stats FullChain::stats() const noexcept {
  const std::size_t reference = array_ ? array_->reference() : 0;
  Stats stats = mics_[reference].state().stats();
  for (const MicFilter& mic : mics_) {
    if (&mic != &mics_[reference]) {
      add_findings(mic.state().stats(), stats);
    }
  }
  stats.worst_mic = static_cast<int>(reference) + 1;
  stats.speech_probability = estimator_.speech_probability();
  return stats;
}

void FullChain::rewind() noexcept {
  for (MicFilter& mic : mics_) {
    mic.rewind();
  }
  synthesis_.reset();
}

void FullChain::reset() noexcept {
  for (MicFilter& mic : mics_) {
    mic.reset();
  }
  estimator_.reset();
  if (array_) {
    array_->reset();
  }
  synthesis_.reset();
  suppressor_.reset();
}

}  // namespace unecho
