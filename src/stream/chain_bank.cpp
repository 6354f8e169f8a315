#include "stream/chain_bank.hpp"

#include <algorithm>
#include <tuple>

#include "dsp/flush_denormals.hpp"

namespace unecho {
namespace {

void pick_channel(std::span<const float> interleaved, std::size_t channel,
                  std::span<float> samples) noexcept {
  const std::size_t channels = interleaved.size() / samples.size();
  if (channels == 1) {
    std::copy(interleaved.begin(), interleaved.end(), samples.begin());
    return;
  }
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i] = interleaved[i * channels + channel];
  }
}

void place_channel(std::span<const float> samples, std::size_t channel,
                   std::span<float> interleaved) noexcept {
  const std::size_t channels = interleaved.size() / samples.size();
  if (channels == 1) {
    std::copy(samples.begin(), samples.end(), interleaved.begin());
    return;
  }
  for (std::size_t i = 0; i < samples.size(); ++i) {
    interleaved[i * channels + channel] = samples[i];
  }
}

}  // namespace

ChainBank::ChainBank(const Settings& settings)
    : samples_per_ms_(settings.sample_rate_hz / 1000.0),
      hop_samples_(settings.hop_samples),
      far_channels_(settings.far_channels),
      far_delays_(far_channels_,
                  FixedDelay(settings.paper ? settings.delay_samples.value_or(0) : 0)),
      far_(hop_samples_ * far_channels_),
      mic_(hop_samples_),
      out_(hop_samples_) {
  chains_.reserve(settings.mic_channels);
  for (int channel = 0; channel < settings.mic_channels; ++channel) {
    chains_.push_back(make_chain(settings));
  }
}

void ChainBank::process(std::span<const float> far, std::span<const float> mic,
                        std::span<float> out) noexcept {
  const FlushDenormals flush;
  split_far(far);
  if (repeated_samples_ > 0 && (repeat_due_samples_ -= static_cast<int>(hop_samples_)) < 0) {
    skip_repeat();
  }
  for (std::size_t channel = 0; channel < chains_.size(); ++channel) {
    pick_channel(mic, channel, mic_);
    chains_[channel]->process(far_, mic_, out_);
    place_channel(out_, channel, out);
  }
}

void ChainBank::push_far(std::span<const float> far) noexcept {
  const FlushDenormals flush;
  split_far(far);
  for (auto& chain : chains_) {
    chain->push_far(far_);
  }
}

void ChainBank::far_repeats(int samples) noexcept {
  // Until the repeat has come through a chain's delay line, the old lag is still the right one.
  repeated_samples_ += samples;
  repeat_due_samples_ = static_cast<int>(stats().delay_ms.value_or(0) * samples_per_ms_);
}

void ChainBank::reset() noexcept {
  forget_far();
  for (auto& chain : chains_) {
    chain->reset();
  }
}

void ChainBank::rewind() noexcept {
  forget_far();
  for (auto& chain : chains_) {
    chain->rewind();
  }
}

Stats ChainBank::stats() const noexcept {
  const auto echo_heard = [](const Stats& stats) {
    return std::tuple(stats.echo_present, stats.echo_found, stats.echo_reduction_db);
  };
  Stats most = chains_.front()->stats();
  for (const auto& chain : std::span(chains_).subspan(1)) {
    if (const Stats stats = chain->stats(); echo_heard(stats) > echo_heard(most)) {
      most = stats;
    }
  }
  if (most.delay_ms) {
    *most.delay_ms -= repeated_samples_ / samples_per_ms_;
  }
  return most;
}

void ChainBank::split_far(std::span<const float> far) noexcept {
  for (std::size_t channel = 0; channel < far_channels_; ++channel) {
    const auto samples = std::span(far_).subspan(channel * hop_samples_, hop_samples_);
    pick_channel(far, channel, samples);
    far_delays_[channel].process(samples);
  }
}

void ChainBank::skip_repeat() noexcept {
  for (auto& chain : chains_) {
    chain->far_moved(-repeated_samples_);
  }
  repeated_samples_ = 0;
}

void ChainBank::forget_far() noexcept {
  for (auto& delay : far_delays_) {
    delay.reset();
  }
  repeated_samples_ = 0;
}

}  // namespace unecho
