#include "engine.hpp"

#include <algorithm>

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "full_chain.hpp"
#include "paper/paper_chain.hpp"

namespace unecho {
namespace {

constexpr double kRemovedS = 2;  // outlasts a jump of the delay

}  // namespace

Engine::Engine(const Settings& settings, bool offline, const NetworkWeights& weights)
    : grid_(settings.grid()),
      paper_(settings.paper),
      buffer_(make_render_buffer(settings, offline)),
      controller_(settings, buffer_, offline),
      far_(grid_, buffer_, controller_.alignment()),
      mics_(grid_, settings.mic_channels),
      removed_step_(grid_.step(kRemovedS)),
      removed_(settings.mic_channels),
      hop_(grid_.hop_samples) {
  if (settings.method == Method::kBilinear) {
    loudspeaker_.emplace(settings);
  }
  for (int channel = 0; channel < settings.mic_channels; ++channel) {
    if (paper_) {
      chains_.push_back(std::make_unique<PaperChain>(settings));
    } else {
      chains_.push_back(
          std::make_unique<FullChain>(settings, weights, loudspeaker_ ? &*loudspeaker_ : nullptr));
    }
  }
}

void Engine::process(std::span<const float> mic, std::span<float> out) noexcept {
  const FlushDenormals flush;
  const std::size_t channels = chains_.size();
  controller_.align(mics_.take(mic), feedback_);
  if (loudspeaker_) {
    loudspeaker_->play(far_);
  }
  for (std::size_t channel = 0; channel < channels; ++channel) {
    Feedback feedback;
    chains_[channel]->process(far_, mics_[channel], hop_, channel == leader_, feedback);
    place_channel(hop_, channel, out);
    const float removed =
        (2 * feedback.mic_by_echo - feedback.echo) / (feedback.mic + feedback.echo + kTinyPower);
    removed_[channel] += removed_step_ * (removed - removed_[channel]);
    feedback_ = channel == leader_ ? feedback : feedback_;
  }
  leader_ = static_cast<std::size_t>(std::max_element(removed_.begin(), removed_.end()) -
                                     removed_.begin());
}

void Engine::set_removal(const Removal& removal) noexcept {
  for (const auto& chain : chains_) {
    chain->set_removal(removal);
  }
}

Stats Engine::stats() const noexcept {
  Stats most = chains_[leader_]->stats();
  for (const auto& chain : chains_) {
    most.speech_probability = std::max(most.speech_probability, chain->stats().speech_probability);
  }
  if (const auto delay = controller_.delay_samples(); delay && !paper_) {
    most.delay_ms = 1000 * *delay / grid_.sample_rate_hz;
  }
  most.drift_ppm = controller_.drift().drift_ppm();
  most.delay_uncertain = !paper_ && alignment().uncertain;
  most.second_echo = alignment().second_offset.has_value();
  most.overruns = buffer_.skips();
  most.underruns = buffer_.underruns();
  return most;
}

void Engine::rewind() noexcept {
  buffer_.reset();
  controller_.rewind();
  if (loudspeaker_) {
    loudspeaker_->rewind();
  }
  feedback_ = {};
  clear(removed_);
  for (const auto& chain : chains_) {
    chain->rewind();
  }
}

void Engine::reset() noexcept {
  buffer_.reset();
  controller_.reset();
  if (loudspeaker_) {
    loudspeaker_->reset();
  }
  leader_ = 0;
  feedback_ = {};
  clear(removed_);
  mics_.reset();
  for (const auto& chain : chains_) {
    chain->reset();
  }
}

}  // namespace unecho
