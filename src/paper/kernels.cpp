#include "paper/kernels.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "paper/kernels.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

/// Keeps a divisor, or a factor that must be able to grow again, away from zero.
constexpr float kTiny = 1e-30F;

/// Complex vectors that lie one after the other.
struct Column {
  [[nodiscard]] HWY_INLINE float* at(std::size_t row) const { return first + 2 * kLanes * row; }
  [[nodiscard]] HWY_INLINE Complex get(std::size_t row) const {
    return {load(at(row)), load(at(row) + kLanes)};
  }
  HWY_INLINE void set(std::size_t row, const Complex& value) const {
    store(value.re, at(row));
    store(value.im, at(row) + kLanes);
  }

  float* first;
};

HWY_INLINE Column column_of(float* triangle, std::size_t j) { return {triangle + j * j * kLanes}; }
HWY_INLINE Complex conjugate(const Complex& a) { return {a.re, hn::Neg(a.im)}; }

float energy(const Spectrum& spectrum) {
  Vector sum = splat(0);
  for (std::size_t bin = 0; bin < spectrum.re.size(); bin += kWidth) {
    sum = sum + power(load(spectrum, bin));
  }
  return sum_of_lanes(sum);
}

void subtract_echo(std::span<const Spectrum> references, std::span<const Spectrum> path,
                   const Spectrum& mic, Spectrum& error) {
  for (std::size_t bin = 0; bin < path[0].re.size(); bin += kWidth) {
    Complex rest = load(mic, bin);
    for (std::size_t i = 0; i < path.size(); ++i) {
      rest = sub(rest, mul(load(path[i], bin), load(references[i], bin)));
    }
    store(rest, error, bin);
  }
}

void update_rls(std::span<const Spectrum> references, const Floats& near_variance,
                paper::RlsConstants constants, paper::Triangles& factors, std::span<Spectrum> path,
                Spectrum& error) {
  const std::size_t rows = path.size();
  const Column x{factors.scratch()};
  const Column gain{x.at(rows)};
  const Vector growth = splat(1 / constants.forgetting);
  const Vector inverse_share = splat(1 / (1 - constants.forgetting));
  for (std::size_t bin = 0; bin < near_variance.size(); bin += kWidth) {
    float* const triangle = factors.at(bin);
    const Vector noise = load(&near_variance[bin]) * inverse_share;
    Vector innovation = noise;  // Grows to noise + xᵀ·U·D·Uᴴ·conj(x), column by column.
    Vector inverse_innovation = splat(1) / innovation;
    for (std::size_t j = 0; j < rows; ++j) {
      const Column u = column_of(triangle, j);
      Complex whitened = load(references[j], bin);
      x.set(j, whitened);
      for (std::size_t i = 0; i < j; ++i) {
        whitened = add(whitened, mul(x.get(i), u.get(i)));
      }
      const Vector d =
          hn::Min(hn::Max(load(u.at(j)) * growth, splat(kTiny)), splat(constants.largest_diagonal));
      const Complex correction = mul(hn::Neg(inverse_innovation), whitened);
      const Complex weighted = mul(d, conjugate(whitened));
      const Vector before = innovation;
      innovation = hn::MulAdd(d, power(whitened), innovation);
      inverse_innovation = splat(1) / innovation;
      store(d * (before * inverse_innovation), u.at(j));
      for (std::size_t i = 0; i < j; ++i) {
        const Complex old_u = u.get(i);
        const Complex old_gain = gain.get(i);
        u.set(i, mul_add(old_gain, correction, old_u));
        gain.set(i, mul_add(old_u, weighted, old_gain));
      }
      gain.set(j, weighted);
    }
    const Complex surprise = mul(inverse_innovation, load(error, bin));
    for (std::size_t i = 0; i < rows; ++i) {
      store(mul_add(gain.get(i), surprise, load(path[i], bin)), path[i], bin);
    }
    store(mul(noise, surprise), error, bin);
  }
}

void update_kalman(std::span<const Spectrum> references, paper::KalmanConstants constants,
                   Floats& noise, paper::Triangles& covariance, std::span<Spectrum> path,
                   Spectrum& error) {
  // Rounding leaves about 1e-7 of the covariance's diagonal in every direction. Trusting no frame
  // further than this keeps the covariance positive.
  constexpr float kLeastRelativeNoise = 1e-5F;
  const std::size_t rows = path.size();
  const Column x{covariance.scratch()};  // Conjugated.
  const Column gain{x.at(rows)};
  const Vector kept = splat(constants.transition * constants.transition);
  const Vector renewed = splat(1) - kept;
  for (std::size_t bin = 0; bin < noise.size(); bin += kWidth) {
    float* const triangle = covariance.at(bin);
    Vector diagonal_part = splat(0);
    for (std::size_t j = 0; j < rows; ++j) {
      const Column p = column_of(triangle, j);
      const Complex x_j = conjugate(load(references[j], bin));
      Complex gain_j = mul(load(p.at(j)), x_j);
      diagonal_part = hn::MulAdd(load(p.at(j)), power(x_j), diagonal_part);
      for (std::size_t i = 0; i < j; ++i) {
        const Complex p_ij = p.get(i);
        gain_j = conj_mul_add(p_ij, x.get(i), gain_j);
        gain.set(i, mul_add(p_ij, x_j, gain.get(i)));
      }
      x.set(j, x_j);
      gain.set(j, gain_j);
    }
    Vector uncertainty = splat(0);
    for (std::size_t i = 0; i < rows; ++i) {
      uncertainty = uncertainty + conj_mul_add(x.get(i), gain.get(i), complex_zero()).re;
    }

    const Complex prior_error = load(error, bin);
    const Vector heard = power(prior_error) + splat(constants.least_noise);
    const Vector smoothed =
        hn::MulAdd(splat(constants.noise_smoothing), load(&noise[bin]) - heard, heard);
    store(smoothed, &noise[bin]);
    const Vector trusted = hn::Max(smoothed, splat(kLeastRelativeNoise) * diagonal_part);
    const Vector inverse_innovation = splat(1) / (trusted + hn::Max(uncertainty, splat(0)));
    const Complex surprise = mul(inverse_innovation, prior_error);
    store(mul(trusted, surprise), error, bin);

    for (std::size_t j = 0; j < rows; ++j) {
      const Column p = column_of(triangle, j);
      const Complex gain_j = gain.get(j);
      const Complex correction = mul(hn::Neg(inverse_innovation) * kept, conjugate(gain_j));
      for (std::size_t i = 0; i < j; ++i) {
        p.set(i, mul_add(gain.get(i), correction, mul(kept, p.get(i))));
      }
      const Complex tap = mul_add(gain_j, surprise, load(path[j], bin));
      store(mul(splat(constants.transition), tap), path[j], bin);
      const Vector left =
          hn::Max(hn::NegMulAdd(inverse_innovation, power(gain_j), load(p.at(j))), splat(0));
      const Vector tap_power = hn::Max(power(tap), splat(constants.least_path_power));
      store(hn::MulAdd(kept, left, renewed * tap_power), p.at(j));
    }
  }
}

// R = φ·uᴴ has rank one, so the sum of its magnitudes is the product of two sums.
void update_natural_gradient(std::span<const Spectrum> references,
                             std::span<const float> inverse_norms, float step,
                             std::span<Spectrum> path, Spectrum& error) {
  const Vector inverse_error_norm = splat(inverse_norms.back());
  const Vector scaled_step = splat(step * static_cast<float>(inverse_norms.size()));
  for (std::size_t bin = 0; bin < path[0].re.size(); bin += kWidth) {
    const Complex prior_error = load(error, bin);
    Vector magnitudes = hn::Sqrt(power(prior_error));
    Vector scores = magnitudes * inverse_error_norm;
    Vector reference_power = splat(0);
    for (std::size_t i = 0; i < path.size(); ++i) {
      const Vector power_i = power(load(references[i], bin));
      const Vector magnitude = hn::Sqrt(power_i);
      reference_power = reference_power + power_i;
      magnitudes = magnitudes + magnitude;
      scores = hn::MulAdd(magnitude, splat(inverse_norms[i]), scores);
    }
    const Vector rate =
        scaled_step * inverse_error_norm / hn::MulAdd(magnitudes, scores, splat(1e-20F));
    // With the paper's nine references this stays above 0.8. With over fifty it could reach zero.
    const Vector first_element =
        hn::Max(hn::NegMulAdd(rate, power(prior_error), splat(1 + step)), splat(0.5F));
    const Complex change = mul(rate / first_element, prior_error);
    for (std::size_t i = 0; i < path.size(); ++i) {
      store(conj_mul_add(load(references[i], bin), change, load(path[i], bin)), path[i], bin);
    }
    store(sub(prior_error, mul(reference_power, change)), error, bin);
  }
}

/// Eq. 27 without the bin's gain.
HWY_INLINE Vector mixed_shapes(const paper::LowRankModel& model, std::size_t bin) {
  Vector sum = splat(1e-10F);  // The padding has no shape.
  for (std::size_t basis = 0; basis < model.activations.size(); ++basis) {
    sum = hn::MulAdd(splat(model.activations[basis]),
                     load(&model.shapes[basis * model.gains.size() + bin]), sum);
  }
  return sum;
}

void update_low_rank(const Spectrum& error, float least_power, paper::LowRankModel& model,
                     Floats& near_variance) {
  const std::size_t bins = model.gains.size();
  float* const above = model.scratch.data();  // Eq. 26's terms, without the shapes.
  float* const below = near_variance.data();
  for (std::size_t bin = 0; bin < bins; bin += kWidth) {
    const Vector inverse_mix = splat(1) / mixed_shapes(model, bin);
    const Vector fitting_gain = (power(load(error, bin)) + splat(least_power)) * inverse_mix;
    const Vector old_gain = load(&model.gains[bin]);
    const Vector change = hn::Sqrt(fitting_gain / old_gain);
    store(old_gain * change, &model.gains[bin]);
    store(change * inverse_mix, above + bin);
    store(inverse_mix, below + bin);
  }
  for (std::size_t basis = 0; basis < model.activations.size(); ++basis) {
    Vector numerator = splat(0);
    Vector denominator = splat(0);
    for (std::size_t bin = 0; bin < bins; bin += kWidth) {
      const Vector shape = load(&model.shapes[basis * bins + bin]);
      numerator = hn::MulAdd(shape, load(above + bin), numerator);
      denominator = hn::MulAdd(shape, load(below + bin), denominator);
    }
    model.activations[basis] *= std::sqrt(sum_of_lanes(numerator) / sum_of_lanes(denominator));
  }
  for (std::size_t bin = 0; bin < bins; bin += kWidth) {
    store(hn::MulAdd(load(&model.gains[bin]), mixed_shapes(model, bin), splat(least_power)),
          &near_variance[bin]);
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho::paper {

HWY_EXPORT(energy);
HWY_EXPORT(subtract_echo);
HWY_EXPORT(update_rls);
HWY_EXPORT(update_kalman);
HWY_EXPORT(update_natural_gradient);
HWY_EXPORT(update_low_rank);

Triangles::Triangles(std::size_t bins, std::size_t rows)
    : rows_(rows), values_(padded(bins) * rows * rows), scratch_(4 * rows * kLanes) {}

void Triangles::set_identity_times(float diagonal) noexcept {
  clear(values_);
  for (std::size_t bin = 0; bin * rows_ * rows_ < values_.size(); bin += kLanes) {
    for (std::size_t j = 0; j < rows_; ++j) {
      std::fill_n(at(bin) + (j * j + 2 * j) * kLanes, kLanes, diagonal);
    }
  }
}

float energy(const Spectrum& spectrum) noexcept { return HWY_DYNAMIC_DISPATCH(energy)(spectrum); }

void subtract_echo(std::span<const Spectrum> references, std::span<const Spectrum> path,
                   const Spectrum& mic, Spectrum& error) noexcept {
  HWY_DYNAMIC_DISPATCH(subtract_echo)(references, path, mic, error);
}

void update_rls(std::span<const Spectrum> references, const Floats& near_variance,
                RlsConstants constants, Triangles& factors, std::span<Spectrum> path,
                Spectrum& error) noexcept {
  HWY_DYNAMIC_DISPATCH(update_rls)(references, near_variance, constants, factors, path, error);
}

void update_kalman(std::span<const Spectrum> references, KalmanConstants constants, Floats& noise,
                   Triangles& covariance, std::span<Spectrum> path, Spectrum& error) noexcept {
  HWY_DYNAMIC_DISPATCH(update_kalman)(references, constants, noise, covariance, path, error);
}

void update_natural_gradient(std::span<const Spectrum> references,
                             std::span<const float> inverse_norms, float step,
                             std::span<Spectrum> path, Spectrum& error) noexcept {
  HWY_DYNAMIC_DISPATCH(update_natural_gradient)(references, inverse_norms, step, path, error);
}

void update_low_rank(const Spectrum& error, float least_power, LowRankModel& model,
                     Floats& near_variance) noexcept {
  HWY_DYNAMIC_DISPATCH(update_low_rank)(error, least_power, model, near_variance);
}

}  // namespace unecho::paper
#endif
