// The default method's kernels, beside their equations written plainly in double precision.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <tuple>
#include <utility>
#include <vector>

#include "dsp/peak.hpp"
#include "filter/curve_learner.hpp"
#include "filter/level_meter.hpp"
#include "filter/partial_update.hpp"
#include "filter/tap_layout.hpp"
#include "network/coherence.hpp"
#include "support/call.hpp"
#include "support/random_spectra.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::bilinear_test {

using Complex = std::complex<double>;
constexpr std::size_t kHinges = LoudspeakerCurve::kHinges;

Grid usual_grid() { return {16000, 512, 128}; }

TEST(PartialUpdate, PassesOverFramesThatTellLittleInEveryBinOfAGroup) {
  const Grid grid(8000, 256, 64);
  PartialUpdate turns(grid);
  Floats residual(padded(grid.bins), 1.0F);
  const Floats variance(residual.size(), 1.0F);
  std::vector<std::size_t> turns_taken(residual.size() / kLanes);
  const auto take_turns = [&](int frames) {
    for (int frame = 0; frame < frames; ++frame) {
      for (const std::size_t group : turns.pick(residual, variance, false)) {
        ++turns_taken[group];
      }
    }
  };
  take_turns(400);
  EXPECT_EQ(turns_taken, std::vector<std::size_t>(turns_taken.size(), 200));
  EXPECT_EQ(turns.pick(residual, variance, true).size(), turns_taken.size());

  std::fill(residual.begin(), residual.end(), 0.01F);
  residual[5 * kLanes + 3] = 1;
  std::fill(turns_taken.begin(), turns_taken.end(), 0);
  take_turns(16);
  std::vector<std::size_t> expected(turns_taken.size(), 1);  // no group passes for ever
  expected[5] = 8;
  EXPECT_EQ(turns_taken, expected);
}

double plain_curve(const LoudspeakerCurve& curve, double x) {
  double sum = x;
  for (std::size_t i = 0; i < kHinges; ++i) {
    const double beyond = x - curve.knots()[i];
    sum += curve.bends[i] * (i % 2 == 0 ? std::max(beyond, 0.0) : std::min(beyond, 0.0));
  }
  return curve.gain * sum;
}

TEST(LoudspeakerCurve, MatchesItsFormulaOnEveryTarget) {
  LoudspeakerCurve curve{.top_knot = 1.2F, .gain = 1.5F};
  std::copy_n(noise(kHinges, 0.3F, 1).begin(), kHinges, curve.bends.begin());
  const Signal samples = noise(101, 0.4F, 2);
  const auto [low, high] = std::minmax_element(samples.begin(), samples.end());
  const float peak = std::max(-*low, *high);
  for_each_simd_target([&] {
    EXPECT_EQ(peak_of(samples), peak);
    Signal out(samples.size());
    curve.apply(samples, peak, out);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      EXPECT_NEAR(out[i], plain_curve(curve, samples[i]), 1e-5);
    }
  });
}

TEST(CurveLearner, GathersThePlainInnerProductsOnEveryTarget) {
  constexpr std::size_t kBins = 16;
  constexpr std::size_t kColumns = CurveEvidence::kColumns;
  const std::vector path{random_spectrum(kBins, 1), random_spectrum(kBins, 2)};
  std::vector<PackedSpectrum> spectra;
  for (unsigned i = 0; i < 2 * kHinges; ++i) {
    spectra.push_back(random_packed_spectrum(kBins, 10 + i));
  }
  std::vector<const PackedSpectrum*> hinges;
  for (std::size_t i = 0; i < spectra.size(); ++i) {
    hinges.push_back(i % 7 < 3 ? nullptr : &spectra[i]);
  }
  Separation frame(kBins);
  frame.echo = random_spectrum(kBins, 3);
  frame.error = random_spectrum(kBins, 4);
  const auto column = [&](std::size_t i, std::size_t bin) {
    if (i >= kHinges) {
      return at(i == CurveEvidence::kEcho ? frame.echo : frame.error, bin);
    }
    Complex sum;
    for (std::size_t tap = 0; tap < 2; ++tap) {
      sum += hinges[2 * i + tap] ? at(path[tap], bin) * at(*hinges[2 * i + tap], bin) : 0;
    }
    return sum;
  };
  Floats variance(kBins);
  std::iota(variance.begin(), variance.end(), 1.0F);

  for_each_simd_target([&] {
    Floats sums(kColumns * kColumns * kLanes);
    add_curve_evidence(hinges, path, {frame.echo, frame.error}, variance, sums);
    for (std::size_t i = 0; i < kColumns; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        double expected = 0;
        for (std::size_t bin = 0; bin < kBins; ++bin) {
          expected += (column(i, bin) * std::conj(column(j, bin))).real() / variance[bin];
        }
        const float* lanes = &sums[(i * kColumns + j) * kLanes];
        ASSERT_NEAR(std::accumulate(lanes, lanes + kLanes, 0.0), expected, 1e-3) << i << ", " << j;
      }
    }
  });
}

TEST(CurveFit, FindsAClippingCurveAtAnyGain) {
  const Signal samples = noise(2000, 0.2F, 1);
  const auto truth = [](double x) { return std::clamp(x, -0.5, 0.2); };
  CurveFit fit;
  fit.follow_peak(0.6F, 0);
  double missed = 0;
  for (int batch = 0; batch < 8; ++batch) {
    // The room is a gain, and is refitted before each batch.
    double product = 0;
    double power = 0;
    for (const float x : samples) {
      product += truth(x) * plain_curve(fit.curve(), x);
      power += std::pow(plain_curve(fit.curve(), x), 2);
    }
    const double room_gain = 30 * product / power;
    CurveEvidence evidence;
    for (const float x : samples) {
      std::array<double, CurveEvidence::kColumns> columns{};
      for (std::size_t i = 0; i < kHinges; ++i) {
        LoudspeakerCurve hinge{.top_knot = fit.curve().top_knot};
        hinge.bends[i] = 1;
        columns[i] = room_gain * (plain_curve(hinge, x) - x);
      }
      columns[CurveEvidence::kEcho] = room_gain * plain_curve(fit.curve(), x);
      columns[CurveEvidence::kError] = 30 * truth(x) - columns[CurveEvidence::kEcho];
      for (std::size_t i = 0; i < columns.size(); ++i) {
        for (std::size_t j = 0; j < columns.size(); ++j) {
          evidence.products[i][j] += columns[i] * columns[j];
        }
      }
    }
    missed = evidence.products[CurveEvidence::kError][CurveEvidence::kError] /
             evidence.products[CurveEvidence::kEcho][CurveEvidence::kEcho];
    fit.update(evidence);
  }
  EXPECT_LT(10 * std::log10(missed), -30);
}

TEST(CurveFit, TellsWhatABatchCouldRemoveThoughOlderEvidenceHoldsTheStepBack) {
  const auto evidence_of = [](double weight) {
    CurveEvidence evidence;
    for (std::size_t i = 0; i < CurveEvidence::kColumns; ++i) {
      evidence.products[i][i] = weight;
    }
    return evidence;
  };
  CurveFit fit;
  fit.follow_peak(1, 0);
  fit.update(evidence_of(1e8));
  CurveEvidence changed = evidence_of(1e4);
  changed.products[0][CurveEvidence::kError] = changed.products[CurveEvidence::kError][0] = 3e3;
  EXPECT_NEAR(fit.update(changed), 0.09, 0.001);
  EXPECT_NEAR(fit.curve().bends[0], 0, 0.001);
}

TEST(CurveFit, LowersItsKnotsAgainAfterOneLoudSound) {
  CurveFit fit;
  fit.follow_peak(1, 0);
  for (int second = 0; second < 200; ++second) {
    fit.follow_peak(0.3F, 1);
  }
  EXPECT_LT(fit.curve().top_knot, 0.3F);
  EXPECT_GT(fit.curve().top_knot, 0.15F);
}

TEST(TapLayout, CoversAtLeast150MillisecondsWhereSpeechHasItsEnergy) {
  const Grid grid = usual_grid();
  const TapLayout layout(grid, 1, 24);
  const std::size_t taps = layout.references_per_group()[grid.bins_below(2000) / kLanes];
  const double after_margin_s = static_cast<double>(layout.lags()[taps - 1]) * grid.hop_s - 0.024;
  EXPECT_GE(after_margin_s, 0.15);
}

TEST(LevelMeterAndCoherence, SumBandsLikeThePlainFormulasOnEveryTarget) {
  const Grid grid = usual_grid();
  const Bands bands(grid);
  const Spectrum mic = random_spectrum(grid.bins, 1);
  const Spectrum newest = random_spectrum(grid.bins, 2);
  const Spectrum direct = random_spectrum(grid.bins, 3);
  Separation frame(grid.bins);
  frame.echo = random_spectrum(grid.bins, 4);
  frame.error = random_spectrum(grid.bins, 5);
  frame.newest_far = &newest;
  frame.direct_far = &direct;
  std::iota(frame.uncertainty.begin(), frame.uncertainty.end(), 0.0F);
  std::iota(frame.excitation.begin(), frame.excitation.end(), 7.0F);

  for_each_simd_target([&] {
    LevelMeter meter(grid);
    Coherence coherence(grid);
    for (int repeat = 0; repeat < 250; ++repeat) {
      std::ignore = coherence.measure(frame);
    }
    const Coherence::Sums sums = coherence.measure(frame);
    const BandLevels& levels = meter.measure(mic, frame, {}, true);
    const auto expect_sum = [&](const BandValues& actual, const auto& term) {
      for (std::size_t band = 0; band < bands.count(); ++band) {
        double sum = 0;
        for (std::size_t bin = bands.first_bin(band); bin < bands.end_bin(band); ++bin) {
          sum += term(bin);
        }
        ASSERT_NEAR(actual[band], sum, 1e-3 * (1 + std::abs(sum))) << "band " << band;
      }
    };
    const auto product = [&](std::size_t k) {
      return at(frame.error, k) * conj(at(frame.echo, k));
    };
    const auto error = [&](std::size_t k) { return frame.error.power(k); };
    expect_sum(levels.mic, [&](std::size_t k) { return mic.power(k); });
    expect_sum(levels.error, error);
    expect_sum(levels.echo, [&](std::size_t k) { return frame.echo.power(k); });
    expect_sum(levels.uncertainty, [&](std::size_t k) { return frame.uncertainty[k]; });
    expect_sum(levels.excitation, [&](std::size_t k) { return frame.excitation[k]; });
    expect_sum(sums.newest_far, [&](std::size_t k) { return newest.power(k); });
    expect_sum(levels.in_phase, [&](std::size_t k) { return product(k).real(); });
    expect_sum(levels.quadrature, [&](std::size_t k) { return product(k).imag(); });
    expect_sum(sums.overlap, [&](std::size_t k) { return std::abs(product(k)); });
    // Spectra that never change are wholly coherent.
    expect_sum(sums.recent_error, error);
    expect_sum(sums.with_echo, error);
    expect_sum(sums.with_far, error);
  });
}

}  // namespace unecho::testing::bilinear_test
