#include "full_chain.hpp"

#include <algorithm>
#include <cmath>

#include "separate/bilinear/bilinear.hpp"
#include "separate/paper_model.hpp"

namespace unecho {
namespace {

// Side lobes are low enough to treat bins apart, and the main lobe is narrow enough for the hop.
constexpr double kKaiserBeta = 5;

std::unique_ptr<EchoModel> make_model(const Settings& settings, const Grid& grid,
                                      const Floats& window) {
  if (settings.method != Method::kBilinear) {
    return std::make_unique<PaperModel>(settings, grid, window);
  }
  return std::make_unique<Bilinear>(grid, window, static_cast<std::size_t>(settings.far_channels),
                                    static_cast<std::size_t>(settings.taps));
}

}  // namespace

FullChain::FullChain(const Settings& settings)
    : grid_(settings.grid()),
      dc_blocker_(grid_),
      mic_frame_(grid_.frame_samples),
      transform_(kaiser_window(grid_.frame_samples, kKaiserBeta)),
      timing_(grid_),
      model_(make_model(settings, grid_, transform_.window())),
      meter_(grid_),
      source_(grid_),
      suppressor_(grid_, transform_.window(), settings.suppression),
      state_(grid_),
      synthesis_(transform_.window(), transform_.window(), grid_.hop_samples),
      mic_hop_(grid_.hop_samples),
      mic_(grid_.bins),
      out_(grid_.bins) {}

void FullChain::process(AlignedFar& far, std::span<const float> mic, std::span<float> out,
                        Feedback& feedback) noexcept {
  if (state_.observe_mic(mic)) {
    clear(mic_hop_);
  } else {
    dc_blocker_.process(mic, mic_hop_);
  }
  transform_(mic_frame_.push(mic_hop_), mic_);

  const Alignment& alignment = far.alignment();
  const bool live = state_.live();
  separation_ = &model_->separate(far, mic_);
  const BandLevels& levels = meter_.measure(mic_, *separation_, live);
  state_.observe_filter(levels, alignment);
  const bool located = alignment.direct_tap.has_value();
  const float score = located && alignment.unanswered_s < 1 ? 20 : alignment.score;
  source_.observe(levels, {score, located, alignment.unanswered_s}, live);

  const float out_power = suppressor_.process(
      {mic_, *separation_, levels, source_.near_gain(), source_.noise(), live, state_.absent()},
      out_);
  synthesis_.push(out_, out);
  state_.observe_output(levels, out_power, suppressor_.speech());

  if (live && !alignment.hold && !state_.clipping()) {
    model_->adapt(levels, source_.residual_share());
  }
  report(levels, feedback);
}

void FullChain::report(const BandLevels& levels, Feedback& feedback) const noexcept {
  if (!state_.live()) {
    return;
  }
  feedback.mic += total(levels.mic);
  feedback.echo += total(levels.echo);
  feedback.mic_by_echo += total(levels.echo) + total(levels.in_phase);
  feedback.second_echo += separation_->second_echo;
  feedback.far_audible = feedback.far_audible || state_.far_audible();
  feedback.converged = feedback.converged || state_.converged();
  if (state_.present()) {
    timing_.add(levels.error, levels.echo, levels.quadrature, feedback.timing);
  }
}

void FullChain::rewind() noexcept {
  dc_blocker_.reset();
  mic_frame_.reset();
  model_->rewind();
  synthesis_.reset();
  state_.rewind();
}

void FullChain::reset() noexcept {
  rewind();
  model_->reset();
  meter_.reset();
  source_.reset();
  suppressor_.reset();
  state_.reset();
}

}  // namespace unecho
