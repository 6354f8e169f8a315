#include "filter/level_meter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/level_meter.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

constexpr std::array kSums{&BandLevels::mic,
                           &BandLevels::error,
                           &BandLevels::echo,
                           &BandLevels::uncertainty,
                           &BandLevels::excitation,
                           &BandLevels::newest_far,
                           &BandLevels::in_phase,
                           &BandLevels::quadrature,
                           &BandLevels::overlap,
                           &BandLevels::recent_error,
                           &BandLevels::coherent_with_echo,
                           &BandLevels::coherent_with_far};

constexpr float kFaintestEstimate = 1e-5F;  // of the error: a fainter one explains nothing

HWY_INLINE Vector follow(Vector step, Vector value, float* average) {
  const Vector result = hn::MulAdd(step, value - load(average), load(average));
  store(result, average);
  return result;
}

/// The power of the error that `reference` explains, from running averages.
HWY_INLINE Vector coherent_power(Vector step, const Complex& product, Vector reference_power,
                                 Spectrum& product_average, Floats& power_average,
                                 std::size_t bin) {
  const Complex average{follow(step, product.re, &product_average.re[bin]),
                        follow(step, product.im, &product_average.im[bin])};
  const Vector inverse =
      splat(1) / (follow(step, reference_power, &power_average[bin]) + splat(kTinyPower));
  return hn::MulAdd(average.re * inverse, average.re, average.im * inverse * average.im);
}

void sum_bands(const Bands& bands, const Spectrum& mic, const Separation& frame,
               LevelMeter::Averages& averages, float* terms, BandLevels& levels) {
  const Vector step = splat(averages.step);
  const std::size_t bins = mic.re.size();
  for (std::size_t bin = 0; bin < bins; bin += kWidth) {
    const Complex error = load(frame.error, bin);
    const Complex echo = load(frame.echo, bin);
    const Complex far = load(*frame.direct_far, bin);
    const Complex by_echo = conj_mul_add(echo, error, complex_zero());
    const Complex by_far = conj_mul_add(far, error, complex_zero());
    const std::array<Vector, kSums.size()> values{
        power(load(mic, bin)),
        power(error),
        power(echo),
        load(&frame.uncertainty[bin]),
        load(&frame.excitation[bin]),
        power(load(*frame.newest_far, bin)),
        by_echo.re,
        by_echo.im,
        hn::Sqrt(power(by_echo)),
        follow(step, power(error), &averages.error_power[bin]),
        coherent_power(step, by_echo,
                       hn::MulAdd(splat(kFaintestEstimate), power(error), power(echo)),
                       averages.error_by_echo, averages.echo_power, bin),
        coherent_power(step, by_far, power(far), averages.error_by_far, averages.far_power, bin)};
    for (std::size_t i = 0; i < values.size(); ++i) {
      store(values[i], terms + i * bins + bin);
    }
  }
  for (std::size_t i = 0; i < kSums.size(); ++i) {
    levels.*kSums[i] = bands.sum({terms + i * bins, bins});
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {
namespace {

constexpr std::size_t kTerms = sizeof(BandLevels) / sizeof(BandValues);
constexpr double kCoherenceS = 0.15;
constexpr double kCouplingS = 3;
// A band that the far end hardly reaches would show any coupling, so the broadband one bounds it.
constexpr float kMostBandCoupling = 10;

}  // namespace

HWY_EXPORT(sum_bands);

LevelMeter::LevelMeter(const Grid& grid)
    : bands_(grid),
      coupling_step_(grid.step(kCouplingS)),
      averages_{grid.step(kCoherenceS),    Floats(padded(grid.bins)), Floats(padded(grid.bins)),
                Floats(padded(grid.bins)), Spectrum(grid.bins),       Spectrum(grid.bins)},
      terms_(kTerms * padded(grid.bins)) {}

const BandLevels& LevelMeter::measure(const Spectrum& mic, const Separation& frame,
                                      bool live) noexcept {
  HWY_DYNAMIC_DISPATCH(sum_bands)(bands_, mic, frame, averages_, terms_.data(), levels_);
  if (live) {
    update_coupling();
  }
  return levels_;
}

/// Regresses the microphone's amplitude on the excitation's, so that loud far-end frames decide.
void LevelMeter::update_coupling() noexcept {
  // While the far end is far below its usual level, there is nothing to forget the past for.
  const float now = total(levels_.excitation);
  const float usual = total(excitation_squared_);
  const float keep = 1 - coupling_step_ * now / (now + 0.1F * usual + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float excitation = levels_.excitation[band];
    const float product = std::sqrt(levels_.mic[band]) * std::sqrt(excitation);
    mic_by_excitation_[band] = keep * mic_by_excitation_[band] + coupling_step_ * product;
    excitation_squared_[band] = keep * excitation_squared_[band] + coupling_step_ * excitation;
  }
  const float broadband = total(mic_by_excitation_) / (total(excitation_squared_) + kTinyPower);
  for (std::size_t band = 0; band < kBands; ++band) {
    const float ratio = mic_by_excitation_[band] / (excitation_squared_[band] + kTinyPower);
    levels_.coupling[band] = std::min(ratio * ratio, kMostBandCoupling * broadband * broadband);
  }
}

void LevelMeter::reset() noexcept {
  clear(averages_.error_power);
  clear(averages_.echo_power);
  clear(averages_.far_power);
  clear(averages_.error_by_echo);
  clear(averages_.error_by_far);
  mic_by_excitation_ = {};
  excitation_squared_ = {};
  levels_ = {};
}

}  // namespace unecho
#endif
