#include "mic_filter.hpp"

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

MicFilter::MicFilter(const Settings& settings, Loudspeaker* loudspeaker)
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
      guard_(grid_, !low_latency_),
      state_(grid_),
      mic_hop_(grid_.hop_samples),
      mic_(grid_.bins),
      kept_(grid_.bins) {}

void MicFilter::subtract(AlignedFar& far, std::span<const float> mic) noexcept {
  state_.observe_mic(mic, mic_hop_);
  transform_(mic_frame_.push(mic_hop_), mic_);

  separation_ = &model_->separate(far, mic_);
  if (state_.clipping()) {
    declipper_.repair(state_.clipped_sides(), gain_.gain(), mic_, *separation_);
  }
  gain_.apply(*separation_, far.alignment(), state_.usable());
  meter_.measure(mic_, *separation_, far.alignment(), state_.usable());
  fit_meter_.measure(*separation_, levels(), far.alignment(), state_.usable());
  state_.observe_filter(levels(), fit(), far.alignment(), far.upcoming_power() > 0);

  if (low_latency_) {
    model_->predict_hop(low_latency_->echo_hop());
    low_latency_->analyse(mic_frame_.samples(), state_.clipped_sides(), separation_->gain);
  }
  guard_.subtract(low_latency_ ? low_latency_->mic() : mic_, echo(), levels(), fit(),
                  state_.absent() || !state_.echo_possible(), kept_);
}

void MicFilter::adapt(const Alignment& alignment, const EchoState::Output& output,
                      const Steering& steering, bool leads) noexcept {
  state_.observe_output(levels(), fit(), alignment, output);
  if (state_.usable() && !alignment.hold) {
    model_->adapt(levels(), steering, leads);
  }
}

void MicFilter::report(Feedback& feedback) const noexcept {
  feedback.paths = fit().paths;
  feedback.far_audible = state_.live() && state_.far_audible();
  feedback.removed = fit().lasting.removed();
  const bool unexplained = state_.usable() && fit().recent.removed() < kLeastExplained;
  feedback.residual = separation_->first_error != nullptr ? separation_->first_error
                      : unexplained                       ? &separation_->error
                                                          : nullptr;
}

void MicFilter::rewind() noexcept {
  mic_frame_.reset();
  model_->rewind();
  gain_.reset();
  if (low_latency_) {
    low_latency_->reset();
  }
  state_.rewind();
}

void MicFilter::reset() noexcept {
  rewind();
  model_->reset();
  meter_.reset();
  fit_meter_.reset();
  guard_.reset();
  state_.reset();
}

}  // namespace unecho
