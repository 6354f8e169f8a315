#include "full_chain.hpp"

#include <algorithm>
#include <cmath>

#include "filter/bilinear.hpp"
#include "paper/paper_model.hpp"

namespace unecho {
namespace {

/// Of the microphone's power: a second loudspeaker 17 dB down is left to the suppressor.
constexpr float kLeastExplained = 0.98F;

std::unique_ptr<EchoModel> make_model(const Settings& settings, const Grid& grid,
                                      Loudspeaker* loudspeaker) {
  if (loudspeaker == nullptr) {
    return std::make_unique<PaperModel>(settings, grid, filter_window(grid));
  }
  return std::make_unique<Bilinear>(grid, *loudspeaker);
}

}  // namespace

FullChain::FullChain(const Settings& settings, const NetworkWeights& weights,
                     Loudspeaker* loudspeaker)
    : grid_(settings.grid()),
      mic_frame_(grid_.frame_samples),
      transform_(filter_window(grid_)),
      model_(make_model(settings, grid_, loudspeaker)),
      declipper_(grid_),
      gain_(grid_),
      meter_(grid_),
      fit_meter_(grid_),
      low_latency_(settings.low_latency
                       ? std::make_optional<LowLatencyFrames>(grid_, settings.output_delay_samples)
                       : std::nullopt),
      synthesis_(output_window(), low_latency_ ? low_latency_->synthesis_window() : window(),
                 grid_.hop_samples),
      guard_(grid_, !low_latency_),
      estimator_(grid_, weights, settings.low_latency),
      suppressor_(grid_, settings.removal, synthesis_.noise_scale()),
      state_(grid_),
      mic_hop_(grid_.hop_samples),
      mic_(grid_.bins),
      out_(grid_.bins) {}

void FullChain::process(AlignedFar& far, std::span<const float> mic, std::span<float> out,
                        const Feedback* leader, Feedback& feedback) noexcept {
  state_.observe_mic(mic, mic_hop_);
  transform_(mic_frame_.push(mic_hop_), mic_);

  separation_ = &model_->separate(far, mic_);
  if (state_.clipping()) {
    declipper_.repair(state_.clipped_sides(), gain_.gain(), mic_, *separation_);
  }
  gain_.apply(*separation_, far.alignment(), state_.faithful());
  const BandLevels& levels = meter_.measure(mic_, *separation_, state_.faithful());
  const Fit& fit = fit_meter_.measure(*separation_, levels, far.alignment(), state_.faithful());
  state_.observe_filter(levels, fit, far.alignment(), far.upcoming_power() > 0);

  if (low_latency_) {
    model_->predict_hop(low_latency_->echo_hop());
    low_latency_->analyse(mic_frame_.samples(), state_.clipped_sides(), separation_->gain);
  }
  const Spectrum& echo = low_latency_ ? low_latency_->echo() : separation_->echo;
  guard_.subtract(low_latency_ ? low_latency_->mic() : mic_, echo, levels, fit,
                  state_.absent() || !state_.echo_possible(), out_);
  estimator_.observe(out_, echo, *separation_, levels, fit, far, state_);
  const float out_power = suppressor_.process(estimator_, state_, out_);
  synthesis_.push(out_, out);
  // Where a microphone's filter fails, its echo may seem to be a voice that the leader lacks.
  const float speech =
      leader == nullptr || fit.lasting.fits() ? estimator_.speech_probability() : leader->speech;
  state_.observe_output(levels, fit, far.alignment(),
                        {out_power, estimator_.echo_share(levels), speech});

  if (state_.faithful() && !far.alignment().hold) {
    model_->adapt(levels, estimator_.steering(), leader == nullptr);
  }
  report(fit, feedback);
}

Stats FullChain::stats() const noexcept {
  Stats stats = state_.stats();
  stats.speech_probability = estimator_.speech_probability();
  return stats;
}

void FullChain::report(const Fit& fit, Feedback& feedback) const noexcept {
  feedback.paths = fit.paths;
  feedback.far_audible = state_.live() && state_.far_audible();
  feedback.removed = fit.lasting.removed();
  feedback.speech = estimator_.speech_probability();
  const bool unexplained = state_.faithful() && fit.instant.removed() < kLeastExplained;
  feedback.residual = separation_->first_error != nullptr ? separation_->first_error
                      : unexplained                       ? &separation_->error
                                                          : nullptr;
}

void FullChain::rewind() noexcept {
  mic_frame_.reset();
  model_->rewind();
  gain_.reset();
  if (low_latency_) {
    low_latency_->reset();
  }
  synthesis_.reset();
  state_.rewind();
}

void FullChain::reset() noexcept {
  rewind();
  model_->reset();
  meter_.reset();
  fit_meter_.reset();
  guard_.reset();
  estimator_.reset();
  suppressor_.reset();
  state_.reset();
}

}  // namespace unecho
