#pragma once

#include <array>
#include <cstddef>

#include "delay/aligned_far.hpp"
#include "filter/echo_model.hpp"
#include "network/bin_features.hpp"
#include "network/features.hpp"
#include "network/network.hpp"
#include "state/echo_state.hpp"

namespace unecho {

/// Judges what the filter's error consists of: voice, residual echo or noise. This is the paper's
/// source model. It steps the network about every 16 ms, whatever the hop, and is its only reader.
/// Allocates only on construction.
class ResidualEstimator {
 public:
  static constexpr double kStepS = 0.016;

  ResidualEstimator(const Grid& grid, const NetworkWeights& weights, bool low_latency);

  /// Takes every frame. `kept` is the microphone less as much of `echo` as was subtracted.
  void observe(const Spectrum& kept, const Spectrum& echo, const Separation& frame,
               const BandLevels& levels, const Fit& fit, AlignedFar& far,
               const EchoState& state) noexcept;

  [[nodiscard]] const Steering& steering() const noexcept { return steering_; }
  /// For each band: the least that the error has lately been, the power of `kept`,
  [[nodiscard]] const BandValues& floor() const noexcept { return extractor_.floor(); }
  [[nodiscard]] const BandValues& band_power() const noexcept { return bins_.sums().power; }
  /// and how much of the background that those suggest is really there.
  [[nodiscard]] const BandValues& comfort_level() const noexcept { return comfort_level_; }
  /// From 0 to 1: how much of the filter's error is echo.
  [[nodiscard]] float echo_share(const BandLevels& levels) const noexcept;
  /// That the local talker is speaking.
  [[nodiscard]] float speech_probability() const noexcept { return speech_probability_; }

  /// Gives each bin of the last frame the gain that best removes the residual echo, with `bias`
  /// added to its logit,
  void echo_gains(float bias, Floats& gains) noexcept;
  /// and the further gain that leaves the voice alone.
  void noise_gains(Floats& gains) noexcept;
  /// Of each bin of `kept`.
  [[nodiscard]] const Floats& power() const noexcept { return bins_.power(); }

  /// Whether the network has judged the last frame, and not the one before.
  [[nodiscard]] bool stepped() const noexcept { return hops_since_step_ == 0; }

  [[nodiscard]] const Features& features() const noexcept { return extractor_.features(); }
  /// For training.
  [[nodiscard]] const std::array<Floats, BinFeatures::kCount>& bin_features() noexcept {
    return bins_.compare();
  }

  void reset() noexcept;

 private:
  /// A gain's logit and weights, spread over the bins.
  struct Head {
    std::size_t first_row;
    std::array<Floats, 1 + BinFeatures::kCount> rows;
    bool current = false;
  };

  void step(const Separation& frame, const BandLevels& levels, const Fit& fit, AlignedFar& far,
            const EchoState& state) noexcept;
  void steer() noexcept;
  void apply(Head& head, float bias, Floats& gains) noexcept;

  Bands bands_;
  std::size_t hops_per_step_;
  BinFeatures bins_;
  FeatureExtractor extractor_;
  Network network_;

  std::size_t hops_since_step_;
  const std::array<Floats, BinFeatures::kCount>* compared_ = nullptr;
  Head echo_head_;
  Head noise_head_;
  Steering steering_;
  BandValues comfort_level_{};
  float speech_probability_ = 0;
};

}  // namespace unecho
