#include "separate/bilinear/curve_fit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace unecho {
namespace {

constexpr std::size_t kHinges = LoudspeakerCurve::kHinges;
constexpr float kKnotRatio = LoudspeakerCurve::kKnotRatio;

constexpr double kLikelyBend = 0.14;   // change of slope at one knot, before any evidence
constexpr double kKeptPerBatch = 0.7;  // older evidence was gathered with a worse room
constexpr float kLeastPeak = 1e-7F;    // below this the far end is silent
constexpr double kForgetPeakS = 20;    // of far-end sound: one loud chime must not hold the knots
constexpr float kMostGain = 8;         // the curve's gain stays within this factor of 1

/// Solves a symmetric system, or gives nothing if it is not positive definite.
std::optional<CurveFit::Vector> solve(CurveFit::Matrix a, CurveFit::Vector b) {
  for (std::size_t k = 0; k < kHinges; ++k) {
    if (!(a[k][k] > 0)) {
      return std::nullopt;
    }
    for (std::size_t i = k + 1; i < kHinges; ++i) {
      const double factor = a[k][i] / a[k][k];
      for (std::size_t j = i; j < kHinges; ++j) {
        a[i][j] -= factor * a[k][j];
      }
      b[i] -= factor * b[k];
    }
  }
  for (std::size_t k = kHinges; k-- > 0;) {
    for (std::size_t j = k + 1; j < kHinges; ++j) {
      b[k] -= a[k][j] * b[j];
    }
    b[k] /= a[k][k];
  }
  return b;
}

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
  for (std::size_t i = 0; i < kHinges; ++i) {
    shift_by_knot(information_[i], up);
    pull_[i] = 0;
    for (std::size_t j = 0; j < kHinges; ++j) {
      pull_[i] += information_[i][j] * curve_.bends[j];
    }
  }
}

void CurveFit::update(const CurveEvidence& evidence) noexcept {
  constexpr std::size_t kEcho = CurveEvidence::kEcho;
  const auto& products = evidence.products;
  if (!(products[kEcho][kEcho] > 1)) {
    return;
  }
  // The room can take up any change of the overall gain, so that says nothing of the curve. The
  // echo estimate is therefore projected out of every column.
  const auto projected = [&products](std::size_t i, std::size_t j) {
    return products[i][j] - products[i][kEcho] * products[j][kEcho] / products[kEcho][kEcho];
  };
  const double gain = curve_.gain;
  Matrix system{};
  for (std::size_t i = 0; i < kHinges; ++i) {
    pull_[i] = kKeptPerBatch * pull_[i] + gain * projected(i, CurveEvidence::kError);
    for (std::size_t j = 0; j < kHinges; ++j) {
      const double added = gain * gain * projected(i, j);
      information_[i][j] = kKeptPerBatch * information_[i][j] + added;
      pull_[i] += added * curve_.bends[j];
    }
    system[i] = information_[i];
    system[i][i] += 1 / (kLikelyBend * kLikelyBend);
  }
  const std::optional<Vector> bends = solve(system, pull_);
  if (!bends) {
    information_ = {};
    pull_ = {};
    return;
  }
  // The gain makes up for the new bends, so that the room need not.
  double growth = 1;
  for (std::size_t i = 0; i < kHinges; ++i) {
    growth += gain * ((*bends)[i] - curve_.bends[i]) * products[i][kEcho] / products[kEcho][kEcho];
    curve_.bends[i] = static_cast<float>((*bends)[i]);
  }
  curve_.gain =
      std::clamp(static_cast<float>(gain / std::clamp(growth, 0.5, 2.0)), 1 / kMostGain, kMostGain);
}

}  // namespace unecho
