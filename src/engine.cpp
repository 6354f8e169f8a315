#include "engine.hpp"

#include <algorithm>
#include <tuple>

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"

namespace unecho {
namespace {

constexpr double kRemovedS = 2;  // outlasts a jump of the delay

}  // namespace

Engine::Engine(const Settings& settings, bool offline)
    : grid_(settings.grid()),
      paper_(settings.paper),
      buffer_(settings.sample_rate_hz, settings.far_channels,
              DelayController::history_s(settings, offline),
              DelayController::ahead_s(settings, offline)),
      controller_(settings, buffer_, offline),
      far_(grid_, buffer_, controller_.alignment()),
      spikes_(settings.mic_channels, SpikeFilter(settings.sample_rate_hz)),
      removed_step_(grid_.step(kRemovedS)),
      removed_(spikes_.size()),
      mics_(grid_.hop_samples * spikes_.size()),
      hop_(grid_.hop_samples) {
  for (int channel = 0; channel < settings.mic_channels; ++channel) {
    chains_.push_back(make_chain(settings));
  }
}

std::span<float> Engine::mic_hop(std::size_t channel) noexcept {
  return std::span(mics_).subspan(channel * hop_.size(), hop_.size());
}

void Engine::process(std::span<const float> mic, std::span<float> out) noexcept {
  const FlushDenormals flush;
  const std::size_t channels = chains_.size();
  clear(hop_);
  for (std::size_t channel = 0; channel < channels; ++channel) {
    pick_channel(mic, channel, mic_hop(channel));
    spikes_[channel].process(mic_hop(channel));
    mix_in(mic_hop(channel), hop_);
  }
  // The controller goes by the microphone whose filter removes the most.
  const auto best = static_cast<std::size_t>(std::max_element(removed_.begin(), removed_.end()) -
                                             removed_.begin());
  controller_.align(hop_, feedback_);
  for (std::size_t channel = 0; channel < channels; ++channel) {
    Feedback feedback;
    chains_[channel]->process(far_, mic_hop(channel), hop_, feedback);
    place_channel(hop_, channel, out);
    const float removed =
        (2 * feedback.mic_by_echo - feedback.echo) / (feedback.mic + feedback.echo + kTinyPower);
    removed_[channel] += removed_step_ * (removed - removed_[channel]);
    feedback_ = channel == best ? feedback : feedback_;
  }
}

void Engine::set_removal(const Removal& removal) noexcept {
  for (const auto& chain : chains_) {
    chain->set_removal(removal);
  }
}

Stats Engine::stats() const noexcept {
  const auto echo_heard = [](const Stats& stats) {
    return std::tuple(stats.cancelling, stats.echo_present, stats.echo_found,
                      stats.echo_reduction_db);
  };
  Stats most = chains_.front()->stats();
  for (const auto& chain : std::span(chains_).subspan(1)) {
    const Stats stats = chain->stats();
    const double speech = std::max(most.speech_probability, stats.speech_probability);
    most = echo_heard(stats) > echo_heard(most) ? stats : most;
    most.speech_probability = speech;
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
  feedback_ = {};
  clear(removed_);
  for (const auto& chain : chains_) {
    chain->rewind();
  }
}

void Engine::reset() noexcept {
  buffer_.reset();
  controller_.reset();
  feedback_ = {};
  clear(removed_);
  for (std::size_t channel = 0; channel < chains_.size(); ++channel) {
    spikes_[channel].reset();
    chains_[channel]->reset();
  }
}

}  // namespace unecho
