#include "network/residual_estimator.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "dsp/fast_math.hpp"

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr float kGainHeadroom = 1.02F;  // lets a gain reach 1, and so leave the voice untouched
// On the logit. Training has more barely audible talkers than a call, and a false alarm costs more.
constexpr float kSpeechBias = -2;
constexpr float kLargestLogMisfit = 3;
constexpr float kMostComfort = 2;  // times the background

}  // namespace

ResidualEstimator::ResidualEstimator(const Grid& grid, const NetworkWeights& weights,
                                     bool low_latency)
    : bands_(grid),
      hops_per_step_(grid.hops_in(kStepS)),
      bins_(grid),
      extractor_(grid.every(kStepS), low_latency),
      network_(weights, bands_.count()),
      hops_since_step_(hops_per_step_),
      echo_head_{Network::kEchoGain, {}},
      noise_head_{Network::kNoiseGain, {}} {
  echo_head_.rows.fill(Floats(padded(grid.bins)));
  noise_head_.rows = echo_head_.rows;
}

void ResidualEstimator::observe(const Spectrum& kept, const Spectrum& echo, const Separation& frame,
                                const BandLevels& levels, const Fit& fit, AlignedFar& far,
                                const EchoState& state) noexcept {
  bins_.observe(kept, echo);
  compared_ = nullptr;
  steering_.bias = fit.lasting_bias;
  extractor_.notice(far.alignment().events);
  if (++hops_since_step_ >= hops_per_step_) {
    hops_since_step_ = 0;
    step(frame, levels, fit, far, state);
  }
}

void ResidualEstimator::step(const Separation& frame, const BandLevels& levels, const Fit& fit,
                             AlignedFar& far, const EchoState& state) noexcept {
  const BinFeatures::Sums& sums = bins_.anchor();
  extractor_.observe({frame, levels, fit, sums, far.alignment(), state, far.upcoming_power(),
                      far.present_power()});
  speech_probability_ = fast_sigmoid(network_.step(features()) + kSpeechBias);
  echo_head_.current = noise_head_.current = false;
  if (frame.silent && !state.echo_possible()) {
    steering_.residual_share = steering_.misfit = {};
  } else {
    vectorised([&] { steer(); });
  }
}

void ResidualEstimator::steer() noexcept {
  const Network::Outputs outputs = network_.outputs();
  for (std::size_t band = 0; band < kBands; ++band) {
    steering_.residual_share[band] = fast_sigmoid(outputs[Network::kResidualShare][band]);
    const float log_misfit = smaller(outputs[Network::kMisfit][band], kLargestLogMisfit);
    steering_.misfit[band] = fast_exp2(std::numbers::log2e_v<float> * log_misfit);
    comfort_level_[band] = kMostComfort * fast_sigmoid(outputs[Network::kComfortLevel][band]);
  }
}

float ResidualEstimator::echo_share(const BandLevels& levels) const noexcept {
  const auto echo = [&](std::size_t b) { return steering_.residual_share[b] * levels.error[b]; };
  return sum_over(kBands, echo) / (total(levels.error) + kTinyPower);
}

void ResidualEstimator::apply(Head& head, float bias, Floats& gains) noexcept {
  vectorised([&] {
    if (!std::exchange(head.current, true)) {
      for (std::size_t row = 0; row < head.rows.size(); ++row) {
        bands_.spread(network_.outputs()[head.first_row + row], head.rows[row]);
      }
    }
    if (compared_ == nullptr) {
      compared_ = &bins_.compare();
    }
    const auto& [now, recent, lasting, echo] = *compared_;
    const auto& [logit, by_now, by_recent, by_lasting, by_echo] = head.rows;
    float* __restrict to = gains.data();
    for (std::size_t bin = 0; bin < gains.size(); ++bin) {
      const float sum = logit[bin] + by_now[bin] * now[bin] + by_recent[bin] * recent[bin] +
                        by_lasting[bin] * lasting[bin] + by_echo[bin] * echo[bin];
      to[bin] = smaller(kGainHeadroom * fast_sigmoid(sum + bias), 1);
    }
    std::fill_n(to, bands_.first_bin(0), to[bands_.first_bin(0)]);
  });
}

void ResidualEstimator::echo_gains(float bias, Floats& gains) noexcept {
  apply(echo_head_, bias, gains);
}

void ResidualEstimator::noise_gains(Floats& gains) noexcept { apply(noise_head_, 0, gains); }

void ResidualEstimator::reset() noexcept {
  bins_.reset();
  extractor_.reset();
  network_.reset();
  hops_since_step_ = hops_per_step_;
  speech_probability_ = 0;
}

}  // namespace unecho
