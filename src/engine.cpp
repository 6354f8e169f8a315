#include "engine.hpp"

#include <algorithm>

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "full_chain.hpp"
#include "paper/paper_chain.hpp"

namespace unecho {
namespace {

constexpr float kClearLead =
    0.05F;  // in the share of power removed: like microphones take no turns

}  // namespace
Engine::Engine(const Settings& settings, const NetworkWeights& weights)
    : grid_(settings.grid()),
      paper_(settings.paper),
      tracker_(settings),
      far_(grid_, buffer_, tracker_.alignment()),
      mics_(grid_, settings.mic_channels),
      feedback_(settings.mic_channels),
      hop_(grid_.hop_samples) {
  if (settings.method == Method::kBilinear) {
    loudspeaker_.emplace(settings);
  }
  if (settings.gain_control) {
    gain_control_.emplace(grid_);
  }
  for (int channel = 0; channel < settings.out_channels; ++channel) {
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
  const auto mix = mics_.take(mic);  // in which any microphone's echo is found
  tracker_.align(alignment().established ? mics_[leader_] : mix, feedback_[leader_]);
  if (loudspeaker_) {
    loudspeaker_->play(far_);
  }
  const std::size_t each = feedback_.size() / chains_.size();
  for (std::size_t channel = 0; channel < chains_.size(); ++channel) {
    chains_[channel]->process(far_, mics_.hops().subspan(channel * each, each), hop_,
                              feedback_[leader_],
                              std::span(feedback_).subspan(channel * each, each));
    place_channel(hop_, channel, out);
  }
  float speech = 0;
  for (std::size_t channel = 0; channel < feedback_.size(); ++channel) {
    leader_ =
        feedback_[channel].removed > feedback_[leader_].removed + kClearLead ? channel : leader_;
    speech = std::max(speech, feedback_[channel].speech);
  }
  if (gain_control_) {
    gain_control_->process(out, speech);
  }
}

void Engine::set_removal(const Removal& removal) noexcept {
  for (const auto& chain : chains_) {
    chain->set_removal(removal);
  }
}

Stats Engine::stats() const noexcept {
  Stats all = chains_[0]->stats();
  for (std::size_t channel = 1; channel < chains_.size(); ++channel) {
    Stats other = chains_[channel]->stats();
    other.worst_mic = static_cast<int>(channel) + 1;
    // A reduction of zero has not been measured.
    if (other.overall_reduction_db != 0 &&
        (all.overall_reduction_db == 0 || other.overall_reduction_db < all.overall_reduction_db)) {
      std::swap(all, other);
    }
    add_findings(other, all);
  }
  if (const auto delay = tracker_.delay_samples(); delay && !paper_) {
    all.delay_ms = 1000 * *delay / grid_.sample_rate_hz;
  }
  all.drift_ppm = tracker_.first().drift().drift_ppm();
  all.delay_uncertain = !paper_ && alignment().uncertain;
  all.second_echo = tracker_.second_echo();
  all.echo_early_s = tracker_.early_s();
  all.echo_late_s = tracker_.late_s();
  all.overruns = buffer_.skips();
  all.underruns = buffer_.underruns();
  return all;
}

void Engine::rewind() noexcept {
  tracker_.rewind();
  if (loudspeaker_) {
    loudspeaker_->rewind();
  }
  std::fill(feedback_.begin(), feedback_.end(), Feedback{});
  for (const auto& chain : chains_) {
    chain->rewind();
  }
}

void Engine::reset() noexcept {
  tracker_.reset();
  if (loudspeaker_) {
    loudspeaker_->reset();
  }
  if (gain_control_) {
    gain_control_->reset();
  }
  leader_ = 0;
  std::fill(feedback_.begin(), feedback_.end(), Feedback{});
  mics_.reset();
  for (const auto& chain : chains_) {
    chain->reset();
  }
}

}  // namespace unecho
