#pragma once

#include <array>
#include <cstddef>

#include "filter/loudspeaker_curve.hpp"

namespace unecho {

/// Weighted inner products, over many bins and frames, of these columns: each hinge as the echo
/// path would pass it, then the echo estimate, then the error.
struct CurveEvidence {
  static constexpr std::size_t kEcho = LoudspeakerCurve::kHinges;
  static constexpr std::size_t kError = kEcho + 1;
  static constexpr std::size_t kColumns = kError + 1;

  std::array<std::array<double, kColumns>, kColumns> products{};
};

/// Fits a loudspeaker curve to batches of evidence, by recursive Gauss-Newton steps.
class CurveFit {
 public:
  [[nodiscard]] const LoudspeakerCurve& curve() const noexcept { return curve_; }

  /// Keeps the knots just below the far end's peak. Returns whether they moved.
  bool follow_peak(float peak, double elapsed_s) noexcept;

  /// `evidence` must have been gathered with the present curve. Returns the share of its error that
  /// a step could remove, if older evidence did not count.
  double update(const CurveEvidence& evidence) noexcept;

  using Vector = std::array<double, LoudspeakerCurve::kHinges>;
  using Matrix = std::array<Vector, LoudspeakerCurve::kHinges>;

 private:
  void move_knots(bool up) noexcept;

  LoudspeakerCurve curve_;
  Matrix information_{};
  Vector pull_{};  // information_ times the bends that the evidence alone would choose
  double below_top_s_ = 0;
  double burst_s_ = 0;
};

}  // namespace unecho
