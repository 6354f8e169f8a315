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
    : grid_(settings.sample_rate_hz, static_cast<std::size_t>(settings.frame_samples),
            static_cast<std::size_t>(settings.hop_samples)),
      taps_(static_cast<std::size_t>(settings.taps)),
      dc_blocker_(grid_),
      mic_frame_(grid_.frame_samples),
      transform_(kaiser_window(grid_.frame_samples, kKaiserBeta)),
      aligner_(grid_, static_cast<std::size_t>(settings.far_channels), taps_,
               settings.delay_samples),
      drift_(grid_, Bands(grid_)),
      model_(make_model(settings, grid_, transform_.window())),
      meter_(grid_),
      source_(grid_),
      suppressor_(grid_, transform_.window(), settings.suppression),
      monitor_(grid_),
      synthesis_(transform_.window(), transform_.window(), grid_.hop_samples),
      mic_hop_(grid_.hop_samples),
      mic_(grid_.bins),
      out_(grid_.bins),
      samples_since_mute_(grid_.frame_samples) {
  model_->realign({}, aligner_.direct_tap());
}

void FullChain::process(std::span<const float> far, std::span<const float> mic,
                        std::span<float> out) noexcept {
  const bool live = condition(mic);
  align(far);
  transform_(mic_frame_.push(mic_hop_), mic_);

  separation_ = &model_->separate(aligner_.frame(), mic_);
  const BandLevels& levels = meter_.measure(mic_, *separation_, live);
  const DelayEstimator& search = aligner_.estimator();
  const EchoEvidence evidence{search.score(), search.arrival().has_value(), search.unanswered_s()};
  source_.observe(levels, evidence, live);

  const float out_power = suppressor_.process(
      {mic_, *separation_, levels, source_.near_gain(), source_.noise(), live, monitor_.absent()},
      out_);
  synthesis_.push(out_, out);

  // A muted microphone would look like perfect evidence that there is no echo.
  if (live) {
    model_->adapt(levels, source_.residual_share());
    monitor_.observe(levels, source_.residual_share(), evidence, out_power);
  }
  if (live && monitor_.present()) {
    drift_.measure(levels.error, levels.echo, levels.quadrature);
  }
  aligner_.nudge(drift_.advance());
}

bool FullChain::condition(std::span<const float> mic) noexcept {
  if (std::all_of(mic.begin(), mic.end(), [&mic](float sample) { return sample == mic[0]; })) {
    clear(mic_hop_);
    samples_since_mute_ = 0;
  } else {
    dc_blocker_.process(mic, mic_hop_);
    samples_since_mute_ = std::min(samples_since_mute_ + mic.size(), grid_.frame_samples);
  }
  return samples_since_mute_ == grid_.frame_samples;
}

void FullChain::align(std::span<const float> far) noexcept {
  if (const auto change = aligner_.push(far, mic_hop_, monitor_.cancelling())) {
    model_->realign(*change, aligner_.direct_tap());
    for (std::size_t age = taps_ - 1; age > 0 && change->moves_taps(); --age) {
      model_->remember(aligner_.frame(age));
    }
  }
}

void FullChain::far_moved(int samples) noexcept { aligner_.far_moved(samples); }

void FullChain::push_far(std::span<const float> far) noexcept { aligner_.push_far(far); }

void FullChain::rewind() noexcept {
  dc_blocker_.reset();
  mic_frame_.reset();
  aligner_.rewind();
  model_->rewind();
  synthesis_.reset();
  samples_since_mute_ = grid_.frame_samples;
}

void FullChain::reset() noexcept {
  rewind();
  aligner_.reset();
  drift_.reset();
  model_->reset();
  model_->realign({}, aligner_.direct_tap());
  meter_.reset();
  source_.reset();
  suppressor_.reset();
  monitor_.reset();
}

Stats FullChain::stats() const noexcept {
  Stats stats;
  if (const auto delay = aligner_.delay_samples()) {
    stats.delay_ms = 1000 * *delay / grid_.sample_rate_hz;
  }
  stats.drift_ppm = drift_.drift_ppm();
  stats.echo_reduction_db = monitor_.reduction_db();
  stats.echo_present = monitor_.present();
  stats.echo_found = monitor_.found();
  return stats;
}

}  // namespace unecho
