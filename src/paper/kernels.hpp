// The arithmetic of the paper's methods, with bins across SIMD lanes.
//
// In each bin the echo is Σ path[i]·references[i], so `path` is the paper's −w. Every update takes
// the `error` of the old path, and leaves that of the new one in its place.
#pragma once

#include <cstddef>
#include <span>

#include "dsp/spectrum.hpp"

namespace unecho::paper {

[[nodiscard]] float energy(const Spectrum& spectrum) noexcept;

/// Eq. 9.
void subtract_echo(std::span<const Spectrum> references, std::span<const Spectrum> path,
                   const Spectrum& mic, Spectrum& error) noexcept;

/// For each bin, a real diagonal and the complex triangle above it. Each group of kLanes bins lies
/// in one piece, column by column, in the order in which the kernels go through it.
class Triangles {
 public:
  Triangles(std::size_t bins, std::size_t rows);

  void set_identity_times(float diagonal) noexcept;

  /// Column j starts j² · kLanes floats on: j pairs of real and imaginary parts, then the diagonal.
  [[nodiscard]] float* at(std::size_t bin) noexcept {
    return values_.data() + bin / kLanes * kLanes * rows_ * rows_ + bin % kLanes;
  }

  /// Room for two complex columns.
  [[nodiscard]] float* scratch() noexcept { return scratch_.data(); }

 private:
  std::size_t rows_;
  Floats values_;
  Floats scratch_;
};

struct RlsConstants {
  float forgetting;
  float largest_diagonal;  ///< Bounds D, which would grow without end where nothing is heard.
};

/// One step of recursive least squares, with the frame weighted by (1 − α) / `near_variance`.
/// `factors` holds the references' inverse covariance as U·D·Uᴴ, with U unit upper triangular.
/// In this form (Bierman's), rounding cannot make it indefinite.
void update_rls(std::span<const Spectrum> references, const Floats& near_variance,
                RlsConstants constants, Triangles& factors, std::span<Spectrum> path,
                Spectrum& error) noexcept;

struct KalmanConstants {
  float transition;
  float least_path_power;  ///< Taken for |h|² in the process noise, where that is smaller.
  float noise_smoothing;
  float least_noise;
};

/// A Kalman filter's measurement step, then its prediction for the next frame.
void update_kalman(std::span<const Spectrum> references, KalmanConstants constants, Floats& noise,
                   Triangles& covariance, std::span<Spectrum> path, Spectrum& error) noexcept;

/// One scaled natural-gradient step. `inverse_norms` has the references' first, then the error's.
void update_natural_gradient(std::span<const Spectrum> references,
                             std::span<const float> inverse_norms, float step,
                             std::span<Spectrum> path, Spectrum& error) noexcept;

/// ILRMA's source model. Eq. 25 scales all bases of a bin alike, so t(k, b) is kept as the product
/// of a fixed shape and the bin's gain.
struct LowRankModel {
  Floats shapes;  ///< One padded row of bins for each basis.
  Floats gains;
  Floats activations;
  Floats scratch;  ///< As long as `gains`.
};

/// Eqs. 25 to 27, with `least_power` added to the error's.
void update_low_rank(const Spectrum& error, float least_power, LowRankModel& model,
                     Floats& near_variance) noexcept;

}  // namespace unecho::paper
