#include "filter/curve_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

namespace unecho {
namespace {

constexpr std::size_t kBends = LoudspeakerCurve::kHinges;
constexpr float kKnotRatio = LoudspeakerCurve::kKnotRatio;

constexpr double kLikelyBend = 0.2;     // change of slope at one knot, before any evidence
constexpr double kKeptPerBatch = 0.65;  // older evidence was gathered with a worse echo path
// A batch that could remove this much of its error by itself shows that the loudspeaker has
// changed.
constexpr double kChangedShare = 0.15;
constexpr double kKeptOnChange = 0.3;
constexpr float kLeastPeak = 1e-7F;  // below this the far end is silent
constexpr double kForgetPeakS = 20;  // of far-end sound: one loud chime must not hold the knots
constexpr float kBurstOverTop = 4;   // a peak so far above the knots of a learnt curve must last
constexpr double kLongestBurstS = 0.08;
constexpr float kMostGain = 8;  // the curve's gain stays within this factor of 1

/// Solves a symmetric system with the prior added, or gives nothing if it is not positive definite.
std::optional<CurveFit::Vector> solve(CurveFit::Matrix a, CurveFit::Vector b) {
  for (std::size_t k = 0; k < kBends; ++k) {
    a[k][k] += 1 / (kLikelyBend * kLikelyBend);
    if (!(a[k][k] > 0)) {
      return std::nullopt;
    }
    for (std::size_t i = k + 1; i < kBends; ++i) {
      const double factor = a[k][i] / a[k][k];
      for (std::size_t j = i; j < kBends; ++j) {
        a[i][j] -= factor * a[k][j];
      }
      b[i] -= factor * b[k];
    }
  }
  for (std::size_t k = kBends; k-- > 0;) {
    for (std::size_t j = k + 1; j < kBends; ++j) {
      b[k] -= a[k][j] * b[j];
    }
    b[k] /= a[k][k];
  }
  return b;
}

double dot(const CurveFit::Vector& a, const CurveFit::Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double trace(const CurveFit::Matrix& matrix) {
  double sum = 0;
  for (std::size_t i = 0; i < kBends; ++i) {
    sum += matrix[i][i];
  }
  return sum;
}

/// The normal equations for a step of the bends, from one batch alone.
struct Batch {
  /// The echo path can take up any change of the overall gain, so that says nothing of the curve.
  /// The echo estimate is therefore projected out of every column.
  Batch(const CurveEvidence& evidence, double gain) {
    constexpr std::size_t kEcho = CurveEvidence::kEcho;
    const auto& products = evidence.products;
    const auto projected = [&products](std::size_t i, std::size_t j) {
      return products[i][j] - products[i][kEcho] * products[j][kEcho] / products[kEcho][kEcho];
    };
    error = products[CurveEvidence::kError][CurveEvidence::kError] + 1;
    for (std::size_t i = 0; i < kBends; ++i) {
      slope[i] = gain * projected(i, CurveEvidence::kError);
      growth[i] = gain * products[i][kEcho] / products[kEcho][kEcho];
      for (std::size_t j = 0; j < kBends; ++j) {
        information[i][j] = gain * gain * projected(i, j);
      }
    }
  }

  /// The share of the batch's error that `step` removes.
  [[nodiscard]] double removed_by(const CurveFit::Vector& step) const {
    return dot(step, slope) / error;
  }

  CurveFit::Matrix information;
  CurveFit::Vector slope;
  CurveFit::Vector growth;  ///< Of the echo estimate, for each unit of a bend.
  double error;
};

/// Moves the values of each hinge to the next knot down or up, and clears those left behind.
template <typename Values>
void shift_by_knot(Values& values, bool down) {
  if (down) {
    std::fill(std::shift_left(values.begin(), values.end(), 2), values.end(),
              typename Values::value_type{});
  } else {
    std::fill(values.begin(), std::shift_right(values.begin(), values.end(), 2),
              typename Values::value_type{});
  }
}

}  // namespace

bool CurveFit::follow_peak(float peak, double elapsed_s) noexcept {
  if (peak < kLeastPeak) {
    return false;
  }
  const float before = curve_.top_knot;
  if (before == 0) {
    curve_.top_knot = peak;
  }
  burst_s_ = peak > kBurstOverTop * curve_.top_knot ? burst_s_ + elapsed_s : 0;
  if (burst_s_ > 0 && burst_s_ < kLongestBurstS && trace(information_) > 0) {
    return false;
  }
  while (peak > curve_.top_knot * kKnotRatio * kKnotRatio) {
    move_knots(true);
  }
  if (peak > curve_.top_knot) {
    below_top_s_ = 0;
  } else if (peak * kKnotRatio * kKnotRatio > curve_.knots().front()) {
    below_top_s_ += elapsed_s;
  }
  if (below_top_s_ > kForgetPeakS) {
    move_knots(false);
  }
  return curve_.top_knot != before;
}

void CurveFit::move_knots(bool up) noexcept {
  below_top_s_ = 0;
  curve_.top_knot *= up ? kKnotRatio : 1 / kKnotRatio;
  if (up) {
    // The lowest knots go, and their bends pass to the next, which keeps the slope above them.
    curve_.bends[2] += curve_.bends[0];
    curve_.bends[3] += curve_.bends[1];
  }
  shift_by_knot(curve_.bends, up);
  shift_by_knot(information_, up);
  for (std::size_t i = 0; i < kBends; ++i) {
    shift_by_knot(information_[i], up);
    pull_[i] = 0;
    for (std::size_t j = 0; j < kBends; ++j) {
      pull_[i] += information_[i][j] * curve_.bends[j];
    }
  }
}

double CurveFit::update(const CurveEvidence& evidence) noexcept {
  if (!(evidence.products[CurveEvidence::kEcho][CurveEvidence::kEcho] > 1)) {
    return 0;
  }
  const Batch batch(evidence, curve_.gain);
  const double removable =
      batch.removed_by(solve(batch.information, batch.slope).value_or(Vector{}));
  double kept = kKeptPerBatch;
  // Evidence weighs by how small the error was, so a curve that once fitted would hold for long.
  if (removable > kChangedShare) {
    kept = std::min(kept, kKeptOnChange * trace(batch.information) / (trace(information_) + 1));
  }
  for (std::size_t i = 0; i < kBends; ++i) {
    pull_[i] = kept * pull_[i] + batch.slope[i];
    for (std::size_t j = 0; j < kBends; ++j) {
      information_[i][j] = kept * information_[i][j] + batch.information[i][j];
      pull_[i] += batch.information[i][j] * curve_.bends[j];
    }
  }
  const std::optional<Vector> bends = solve(information_, pull_);
  if (!bends) {
    information_ = {};
    pull_ = {};
    return 0;
  }
  Vector step{};
  for (std::size_t i = 0; i < kBends; ++i) {
    step[i] = (*bends)[i] - curve_.bends[i];
    curve_.bends[i] = static_cast<float>((*bends)[i]);
  }
  // The gain makes up for the new bends, so that the echo path need not.
  const double growth = std::clamp(1 + dot(step, batch.growth), 0.5, 2.0);
  curve_.gain = std::clamp(static_cast<float>(curve_.gain / growth), 1 / kMostGain, kMostGain);
  return removable;
}

}  // namespace unecho
