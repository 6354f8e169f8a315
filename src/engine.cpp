#include "engine.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"

namespace unecho {

Engine::Engine(const Settings& settings, bool offline)
    : grid_(settings.grid()),
      paper_(settings.paper),
      buffer_(settings.sample_rate_hz, settings.far_channels,
              DelayController::history_s(settings, offline),
              DelayController::ahead_s(settings, offline)),
      controller_(settings, buffer_, offline),
      far_(grid_, buffer_, controller_.alignment()),
      spikes_(settings.mic_channels, SpikeFilter(settings.sample_rate_hz)),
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
  controller_.align(hop_, std::exchange(feedback_, {}));
  for (std::size_t channel = 0; channel < channels; ++channel) {
    chains_[channel]->process(far_, mic_hop(channel), hop_, feedback_);
    place_channel(hop_, channel, out);
  }
}

Stats Engine::stats() const noexcept {
  const auto echo_heard = [](const Stats& stats) {
    return std::tuple(stats.cancelling, stats.echo_present, stats.echo_found,
                      stats.echo_reduction_db);
  };
  Stats most = chains_.front()->stats();
  for (const auto& chain : std::span(chains_).subspan(1)) {
    if (const Stats stats = chain->stats(); echo_heard(stats) > echo_heard(most)) {
      most = stats;
    }
  }
  if (const auto delay = controller_.delay_samples(); delay && !paper_) {
    most.delay_ms = 1000 * *delay / grid_.sample_rate_hz;
  }
  most.drift_ppm = controller_.drift().drift_ppm();
  most.delay_uncertain = !paper_ && alignment().uncertain;
  // A filter that chases an echo which is elsewhere fits a vowel now and then.
  constexpr double kMostUnansweredS = 0.5;
  most.cancelling = most.cancelling && (paper_ || alignment().unanswered_s < kMostUnansweredS);
  most.second_echo = alignment().second_offset.has_value();
  most.overruns = buffer_.skips();
  most.underruns = buffer_.underruns();
  return most;
}

void Engine::rewind() noexcept {
  buffer_.reset();
  controller_.rewind();
  feedback_ = {};
  for (const auto& chain : chains_) {
    chain->rewind();
  }
}

void Engine::reset() noexcept {
  buffer_.reset();
  controller_.reset();
  feedback_ = {};
  for (std::size_t channel = 0; channel < chains_.size(); ++channel) {
    spikes_[channel].reset();
    chains_[channel]->reset();
  }
}

}  // namespace unecho
