#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "dsp/stft.hpp"
#include "filter/curve_fit.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// The echo estimate of one frame, and its error.
struct Estimate {
  const Spectrum& echo;
  const Spectrum& error;
};

/// Adds one frame to `sums`, which holds kLanes partial sums for each pair of columns i ≥ j.
/// Column i of the hinges is Σⱼ pathⱼ·hingesᵢⱼ, where `hinges` is laid out hinge by hinge and a
/// null stands for silence. Every bin is weighted by the inverse of its `variance`.
void add_curve_evidence(std::span<const PackedSpectrum* const> hinges,
                        std::span<const Spectrum> path, const Estimate& frame,
                        std::span<const float> variance, Floats& sums) noexcept;

/// Learns the loudspeaker's curve, given the echo path. Allocates only on construction.
///
/// The error is exact, but its derivative with respect to each bend only has to point the right
/// way. So that is taken from the first taps and the low band alone, and, once the curve has
/// settled, only now and then.
class CurveLearner {
 public:
  /// The first `taps` taps of the echo path must be one hop apart.
  CurveLearner(const Grid& grid, const Floats& window, std::size_t channels, std::size_t taps);

  [[nodiscard]] const LoudspeakerCurve& curve() const noexcept { return fit_.curve(); }

  /// Takes the size of the largest sample in the next frame of the far end. Returns whether it
  /// wants to `hear` a frame too.
  [[nodiscard]] bool listens(float peak) noexcept;
  void hear(const FarFrame& far) noexcept;

  /// Learns from that frame. `path` is the echo path from the tap that was heard on, tap by tap
  /// and within a tap channel by channel.
  void learn(std::span<const Spectrum> path, const Estimate& frame,
             const Floats& variance) noexcept;

  /// Takes `fit` for all that has been learnt.
  void restore(const CurveFit& fit) noexcept { fit_ = fit; }
  [[nodiscard]] const CurveFit& fit() const noexcept { return fit_; }

  /// Drops the batch in progress, because the next frame will not follow the last.
  void interrupt() noexcept;
  void reset() noexcept;

 private:
  void transform_hinges(std::span<const float> samples, const Spectrum* shift,
                        std::size_t channel) noexcept;
  void finish_batch() noexcept;

  Grid grid_;
  std::size_t channels_;
  std::size_t taps_;
  std::size_t stride_;  // between the samples that are used
  std::size_t bins_;
  Fft fft_;
  Floats window_;
  Floats samples_;
  Floats hinge_;
  Spectrum spectrum_;
  std::vector<PackedRing> spectra_;  // hinge by hinge, and within a hinge channel by channel
  std::vector<const PackedSpectrum*> hinges_;  // as add_curve_evidence takes them
  Floats sums_;
  CurveFit fit_;

  int idle_batches_ = 0;          // in a row
  std::size_t frames_heard_ = 0;  // since the last pause
  std::size_t frames_in_batch_ = 0;
  std::size_t frames_to_rest_ = 0;
};

}  // namespace unecho
