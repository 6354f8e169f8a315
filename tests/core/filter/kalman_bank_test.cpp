// The Kalman filters and their shared covariance, beside a textbook filter in double precision.
#include "filter/kalman_bank.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <complex>
#include <utility>
#include <vector>

#include "dsp/spectrum_ring.hpp"
#include "support/random_spectra.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::kalman_bank_test {

using Complex = std::complex<double>;

/// A textbook Kalman filter for one bin, with KalmanBank's process noise and limit.
class PlainKalman {
 public:
  PlainKalman(std::size_t taps, std::vector<std::size_t> block_of)
      : path_(taps), p_(taps, path_), block_of_(std::move(block_of)) {}

  [[nodiscard]] Complex echo(const std::vector<Complex>& x) const {
    Complex sum;
    for (std::size_t i = 0; i < path_.size(); ++i) {
      sum += path_[i] * x[i];
    }
    return sum;
  }

  /// Returns the variance that the covariance predicted.
  double learn(const std::vector<Complex>& x, Complex error, double variance, std::size_t bin,
               const KalmanBank::ProcessNoise& noise) {
    const std::size_t taps = path_.size();
    std::vector<Complex> direction(taps);
    double predicted = 0;
    for (std::size_t i = 0; i < taps; ++i) {
      for (std::size_t j = 0; j < taps; ++j) {
        direction[i] += p_[i][j] * std::conj(x[j]);
      }
      predicted += (x[i] * direction[i]).real();
    }
    double trace = 0;
    for (std::size_t i = 0; i < taps; ++i) {
      path_[i] += direction[i] * error / (predicted + variance);
      for (std::size_t j = 0; j < taps; ++j) {
        if (block_of_[i] == block_of_[j]) {
          p_[i][j] -= direction[i] * std::conj(direction[j]) / (predicted + variance);
        }
      }
      trace += p_[i][i].real();
    }
    const double power = path_power();
    const double total = noise.total[bin];
    const double limit = noise.limit[bin];
    const double room = std::clamp((limit - trace) / (total + noise.steady * power), 0.0, 1.0);
    const double factor = trace > 2 * limit ? limit / trace : 1;
    for (std::size_t i = 0; i < taps; ++i) {
      const double by_path =
          std::norm(path_[i]) * (noise.steady + noise.path_share * total / power);
      p_[i][i] += room * (by_path + (1 - noise.path_share) * total * noise.profile[i]);
      path_[i] *= std::clamp(limit / power, factor, 1.0);
      for (Complex& element : p_[i]) {
        element *= factor;
      }
    }
    return predicted;
  }

  void widen(const std::vector<float>& profile, double share) {
    const double total = share * path_power();
    for (std::size_t i = 0; i < path_.size(); ++i) {
      p_[i][i] += total * profile[i];
    }
  }

 private:
  [[nodiscard]] double path_power() const {
    double power = 1e-16;
    for (const Complex& tap : path_) {
      power += std::norm(tap);
    }
    return power;
  }

  std::vector<Complex> path_;
  std::vector<std::vector<Complex>> p_;
  std::vector<std::size_t> block_of_;
};

void expect_bank_matches_plain_filters(bool all_learn, const std::vector<std::size_t>& block_of) {
  constexpr std::size_t kBins = 3 * kLanes;
  const std::vector<std::size_t> taps{7, 4, 1};
  const std::vector<float> profile{0.3F, 0.2F, 0.2F, 0.1F, 0.1F, 0.05F, 0.05F};
  Covariance covariance(taps, block_of);
  KalmanBank bank(covariance);
  std::vector<PlainKalman> plain;
  for (std::size_t bin = 0; bin < kBins; ++bin) {
    plain.emplace_back(taps[bin / kLanes], block_of);
  }
  PackedRing far(profile.size(), kBins);
  Separation result(kBins);
  std::vector weighed(kBins, std::pair(0.0, 1.0));
  const Floats variance(kBins, 0.5F);
  const Floats total(kBins, 0.05F);

  for (unsigned frame = 1; frame <= 60; ++frame) {
    const Spectrum played = random_spectrum(kBins, frame);
    pack(played, far.advance());
    Spectrum mic = random_spectrum(kBins, 100 + frame);
    std::transform(mic.re.begin(), mic.re.end(), played.im.begin(), mic.re.begin(), std::plus{});
    std::vector<const PackedSpectrum*> references;
    for (std::size_t age = 0; age < far.size(); ++age) {
      references.push_back(&far[age]);
    }
    const Floats limit(kBins, frame < 40 ? 0.4F : 0.01F);  // the drop makes the filters shrink
    const KalmanBank::ProcessNoise noise{total, limit, profile, 0.5F, 0.01F};
    std::vector<std::size_t> groups{0, 1, 2};
    std::erase_if(groups,
                  [=](std::size_t group) { return !all_learn && (group + frame) % 2 == 1; });
    covariance.advance();
    bank.filter(references, profile, mic, result);
    Spectrum twice = result.echo;
    bank.add_echo(references, twice);
    bank.weigh(references, groups, result);
    bank.correct(groups, {result.error, result.uncertainty, variance}, noise);

    for (std::size_t bin = 0; bin < kBins; ++bin) {
      std::vector<Complex> x;
      double excitation = 0;
      for (std::size_t i = 0; i < taps[bin / kLanes]; ++i) {
        x.push_back(at(far[i], bin));
        excitation += profile[i] * std::norm(x[i]);
      }
      const Complex error = at(mic, bin) - plain[bin].echo(x);
      ASSERT_LT(std::abs(at(result.error, bin) - error), 2e-3) << frame << ", bin " << bin;
      ASSERT_LT(std::abs(at(twice, bin) - 2.0 * plain[bin].echo(x)), 4e-3);
      ASSERT_NEAR(result.excitation[bin], excitation, 1e-4);
      if (all_learn || (bin / kLanes + frame) % 2 == 0) {
        ASSERT_NEAR(result.uncertainty[bin], plain[bin].learn(x, error, 0.5, bin, noise), 2e-3);
        weighed[bin] = {result.uncertainty[bin], excitation};
      }
      const auto [uncertainty, excitation_then] = weighed[bin];
      ASSERT_NEAR(result.uncertainty[bin],
                  uncertainty * std::min(1.0, excitation / excitation_then), 1e-4);
    }
    if (frame == 20) {
      bank.widen(profile, 0.5F);
      for (PlainKalman& filter : plain) {
        filter.widen(profile, 0.5);
      }
    }
  }
}

TEST(KalmanBank, MatchesPlainKalmanFiltersOnEveryTarget) {
  for_each_simd_target([] {
    expect_bank_matches_plain_filters(true, {0, 0, 0, 0, 0, 0, 0});
    expect_bank_matches_plain_filters(false, {0, 1, 0, 1, 0, 2, 3});
  });
}

TEST(KalmanBank, LearnsWithASharedCovarianceAsWithItsOwnOnEveryTarget) {
  const std::vector<float> profile{0.4F, 0.3F, 0.2F, 0.1F};
  const std::vector<std::size_t> groups{0};
  const Floats variance(kLanes, 0.5F);
  const Floats total(kLanes, 0.01F);
  const Floats limit(kLanes, 10.0F);
  for_each_simd_target([&] {
    Covariance own({4}, {0, 0, 0, 1});
    Covariance shared({4}, {0, 0, 0, 1});
    std::array banks{KalmanBank(own), KalmanBank(shared), KalmanBank(shared)};
    PackedRing far(profile.size(), kLanes);
    std::vector results(banks.size(), Separation(kLanes));
    for (unsigned frame = 1; frame <= 60; ++frame) {
      const Spectrum played = random_spectrum(kLanes, frame);
      pack(played, far.advance());
      const std::array references{&std::as_const(far)[0], &std::as_const(far)[1],
                                  &std::as_const(far)[2], &std::as_const(far)[3]};
      own.advance();
      shared.advance();
      for (std::size_t i = 0; i < banks.size(); ++i) {
        banks[i].filter(references, profile, played, results[i]);
        banks[i].weigh(references, groups, results[i]);
        banks[i].correct(groups, {results[i].error, results[i].uncertainty, variance},
                         {total, limit, profile, 0, 0});
      }
    }
    for (std::size_t bin = 0; bin < kLanes; ++bin) {
      for (const Separation& result : {results[1], results[2]}) {
        EXPECT_NEAR(result.uncertainty[bin] / results[0].uncertainty[bin], 1, 0.15);
        EXPECT_LT(std::abs(at(result.echo, bin) - at(results[0].echo, bin)), 1e-2);
      }
    }
  });
}

TEST(KalmanBank, NeverOvershootsWhileOtherMicrophonesShrinkTheCovariance) {
  const std::vector<float> profile{1};
  const std::vector<std::size_t> groups{0};
  const Floats faint(kLanes, 1e-6F);
  const Floats plenty(kLanes, 1.0F);
  const PackedSpectrum played = random_packed_spectrum(kLanes, 1);
  const std::array references{&played};
  const Spectrum mic = random_spectrum(kLanes, 2);
  Covariance covariance({1}, {0});
  std::array banks{KalmanBank(covariance), KalmanBank(covariance), KalmanBank(covariance)};
  std::vector results(banks.size(), Separation(kLanes));
  for (int frame = 0; frame < 3; ++frame) {  // It opens, learns, and has nothing left to learn.
    covariance.advance();
    for (std::size_t i = 0; i < banks.size(); ++i) {
      banks[i].filter(references, profile, mic, results[i]);
      banks[i].weigh(references, groups, results[i]);
    }
    for (std::size_t i = 0; i < banks.size(); ++i) {
      banks[i].correct(groups, {results[i].error, results[i].uncertainty, faint},
                       {frame == 0 ? plenty : faint, plenty, profile, 0, 0});
    }
  }
  for (const Separation& result : results) {
    EXPECT_LT(power_of(result.error), 1e-4 * power_of(mic));
  }
}

}  // namespace unecho::testing::kalman_bank_test
