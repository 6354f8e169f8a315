#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numbers>

#include "delay/aligned_far.hpp"
#include "delay/drift_tracker.hpp"
#include "dsp/stft.hpp"
#include "support/call.hpp"
#include "support/random_spectra.hpp"

namespace unecho::testing::estimators_test {

constexpr int kRateHz = 16000;
constexpr std::size_t kHop = 128;

Grid usual_grid() { return {kRateHz, 4 * kHop, kHop}; }

TEST(DriftTracker, LocksOntoASteadyDrift) {
  const Grid grid = usual_grid();
  const Bands bands(grid);
  const TimingMeter meter(grid);
  DriftTracker tracker(grid);
  double late_samples = 0;
  for (std::size_t frame = 0; frame < grid.hops_in(3); ++frame) {
    late_samples -= 200e-6 * kHop;
    BandValues error{};
    BandValues echo{};
    BandValues quadrature{};
    for (std::size_t band = 0; band < bands.count(); ++band) {
      const double turns = static_cast<double>(bands.first_bin(band)) / 512 * late_samples;
      const std::complex<double> residual = std::polar(1.0, -2 * std::numbers::pi * turns) - 1.0;
      echo[band] = 1;
      error[band] = static_cast<float>(std::norm(residual) + 0.01);
      quadrature[band] = static_cast<float>(residual.imag());
    }
    TimingEvidence evidence;
    meter.add(error, echo, quadrature, evidence);
    tracker.measure(evidence);
    late_samples -= tracker.advance();
  }
  EXPECT_NEAR(tracker.drift_ppm(), 200, 2);
  EXPECT_NEAR(late_samples - 200e-6 * kHop, 0, 0.01);  // ready for the next frame
}

/// Runs the tracker on an echo that does not drift. Returns how late the echo is afterwards.
double follow_timing(DriftTracker& tracker, double late_s, const Signal& noise_s) {
  constexpr float kInformation = 1e10F;  // of a frame that shows the timing within 10 µs
  for (const float error_s : noise_s) {
    tracker.measure({kInformation * (static_cast<float>(late_s) + error_s), kInformation});
    late_s -= tracker.advance() / kRateHz;
  }
  return late_s;
}

TEST(DriftTracker, KnowsTheDriftWellEnoughForARestOfTwoMinutes) {
  DriftTracker tracker(usual_grid());
  Signal jitter_s = noise(usual_grid().hops_in(120), 1e-5F, 1);
  for (std::size_t hop = 0; hop < jitter_s.size(); ++hop) {  // A device sways a little.
    jitter_s[hop] += 1e-5F * std::sin(0.002F * static_cast<float>(hop));
  }
  follow_timing(tracker, 0, jitter_s);
  EXPECT_NEAR(tracker.drift_ppm(), 0, 0.3);
}

TEST(DriftTracker, SpreadsAnErrorAfterALongRestOverAllOfIt) {
  const Grid grid = usual_grid();
  DriftTracker tracker(grid);
  double late_s = follow_timing(tracker, 0, Signal(grid.hops_in(30)));
  for (std::size_t hop = 0; hop < grid.hops_in(600); ++hop) {
    tracker.measure({});
    late_s -= tracker.advance() / kRateHz;
  }
  late_s = follow_timing(tracker, late_s + 60e-6, Signal(5));
  EXPECT_NEAR(late_s, 0, 3e-6);
  EXPECT_NEAR(tracker.drift_ppm(), -0.1, 0.05);
}

TEST(AlignedFar, DelaysByAFractionOfASample) {
  const Grid grid = usual_grid();
  const Signal far = speech(0.512, kRateHz, 1);
  const Signal late = delayed(far, 100.3);
  RenderBuffer buffer(kRateHz, 1, 1, 1);
  buffer.queue().write(far);
  buffer.open(std::ssize(far), 0, 0);
  buffer.advance(std::ssize(far));
  Alignment alignment;
  alignment.offset = 100.3;
  AlignedFar aligned(grid, buffer, alignment);

  FrameTransform transform(kaiser_window(grid.frame_samples, 5));
  Spectrum expected(grid.bins);
  Spectrum actual(grid.bins);
  const FarFrame frame = aligned.frame(20);
  transform(std::span(late).first(late.size() - 20 * kHop).last(grid.frame_samples), expected);
  transform(frame.channels[0], actual);
  multiply(actual, *frame.shift);
  double energy = 0;
  double error = 0;
  for (std::size_t bin = 0; bin < grid.bins_below(4000); ++bin) {
    energy += std::norm(at(expected, bin));
    error += std::norm(at(expected, bin) - at(actual, bin));
  }
  EXPECT_LT(error, 1e-4 * energy);
}

}  // namespace unecho::testing::estimators_test
