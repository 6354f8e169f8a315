#pragma once

#include <cstddef>

#include "dsp/grid.hpp"
#include "network/residual_estimator.hpp"
#include "settings.hpp"
#include "state/echo_state.hpp"
#include "suppress/comfort_noise.hpp"

namespace unecho {

/// Applies the network's gains. It fills the holes with comfort noise, unless the noise is to go
/// too. Every change of what is removed is faded in. Allocates only on construction.
class Suppressor {
 public:
  Suppressor(const Grid& grid, const Removal& removal, float noise_scale);

  void set(const Removal& removal) noexcept { removal_ = removal; }

  /// Works on the frame that `estimator` has just observed. Returns its new power.
  float process(ResidualEstimator& estimator, const EchoState& state, Spectrum& frame) noexcept;

  /// For training.
  [[nodiscard]] const Floats& background() const noexcept { return comfort_.background(); }

  void reset() noexcept;

 private:
  /// From 0 to 1: how far each is in force.
  struct Amounts {
    float echo;
    float strong;
    float noise;
  };

  [[nodiscard]] Amounts wanted() const noexcept;

  Removal removal_;
  float fade_per_hop_;
  ComfortNoise comfort_;
  Amounts amounts_{};
  bool started_ = false;
  Floats gains_;
  Floats noise_gains_;
  Floats holes_;
};

}  // namespace unecho
