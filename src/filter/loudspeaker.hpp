#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "delay/aligned_far.hpp"
#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "filter/covariance.hpp"
#include "filter/curve_learner.hpp"
#include "filter/far_analysis.hpp"
#include "filter/tap_layout.hpp"
#include "settings.hpp"

namespace unecho {

/// The far end's last spectra, as the loudspeaker played them through its curve. All microphones
/// hear the same loudspeaker, so they share this, and the covariance of their echo paths. Allocates
/// only on construction.
class Loudspeaker {
 public:
  explicit Loudspeaker(const Settings& settings);

  /// Brings the spectra up to date. Call it once in each hop, before the filters.
  void play(AlignedFar& far) noexcept;

  [[nodiscard]] const TapLayout& layout(std::size_t arrival) const noexcept {
    return layouts_[arrival];
  }
  [[nodiscard]] Covariance& covariance(std::size_t arrival) noexcept {
    return covariances_[arrival];
  }
  /// One ring for each channel. They start `frames_ahead` hops after the first tap.
  [[nodiscard]] std::span<const PackedRing> history(std::size_t arrival) const noexcept {
    return histories_[arrival];
  }
  [[nodiscard]] std::size_t frames_ahead() const noexcept { return frames_ahead_; }
  /// The loudest channel's spectra at the first tap, and at that of the strongest arrival.
  [[nodiscard]] const Spectrum& newest() const noexcept { return newest_; }
  [[nodiscard]] const Spectrum& direct() const noexcept { return direct_; }
  /// Whether all that the taps hold is digital silence.
  [[nodiscard]] bool silent() const noexcept { return silent_hops_ > histories_[0][0].size(); }
  /// Whether what has been learnt is saved in this hop, to go back to if the echo jumps.
  [[nodiscard]] bool checkpoint_due() const noexcept { return checkpoint_due_; }

  /// Improves the curve from one microphone's frame, given the taps of its first arrival.
  void learn(std::span<const Spectrum> taps, const Estimate& frame,
             const Floats& variance) noexcept;

  /// Forgets past frames, and keeps the curve.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  void follow(const Alignment::Events& events) noexcept;
  /// Returns the peak of the frames that it made.
  float analyse(AlignedFar& far, std::size_t arrival) noexcept;
  void show_loudest(std::size_t direct_tap) noexcept;
  void listen(AlignedFar& far, float peak) noexcept;

  Grid grid_;
  std::size_t frames_ahead_;
  std::array<TapLayout, AlignedFar::kArrivals> layouts_;
  std::array<std::vector<PackedRing>, AlignedFar::kArrivals> histories_;
  std::array<Covariance, AlignedFar::kArrivals> covariances_;
  FarAnalysis analysis_;
  CurveLearner learner_;
  Spectrum newest_;
  Spectrum direct_;  // also the scratch of the analysis

  std::size_t first_whole_tap_ = 0;
  std::size_t silent_hops_ = 0;
  std::array<CurveFit, 2> checkpoints_{};
  std::size_t hops_since_checkpoint_ = 0;
  bool checkpoint_due_ = false;
};

}  // namespace unecho
