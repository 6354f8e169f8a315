#include "dsp/fft.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <random>
#include <stdexcept>
#include <unsupported/Eigen/FFT>
#include <vector>

#include "support/simd_targets.hpp"

namespace unecho::testing::fft_test {

std::vector<std::size_t> sizes_to_test() {
  std::vector<std::size_t> sizes{32768, 46080};
  for (std::size_t size = 64; size <= 4096; size = Fft::size_for(size + 1)) {
    sizes.push_back(size);
  }
  return sizes;
}

std::vector<float> white_noise(std::size_t count) {
  std::mt19937 random(1);
  std::normal_distribution<float> sample;
  std::vector<float> samples(count);
  std::generate(samples.begin(), samples.end(), [&] { return sample(random); });
  return samples;
}

/// Eigen's FFT, in double precision.
std::vector<std::complex<double>> reference_spectrum(std::span<const float> samples) {
  std::vector<std::complex<double>> spectrum;
  Eigen::FFT<double>().fwd(spectrum, std::vector<double>(samples.begin(), samples.end()));
  spectrum.resize(samples.size() / 2 + 1);
  return spectrum;
}

TEST(Fft, RoundsSizesUpTo64TimesSmallFactors) {
  EXPECT_EQ(Fft::size_for(0), 64U);
  EXPECT_EQ(Fft::size_for(320), 320U);
  EXPECT_EQ(Fft::size_for(385), 512U);
  EXPECT_EQ(Fft::size_for(1408), 1536U);
}

TEST(Fft, RefusesOtherSizes) {
  EXPECT_THROW(Fft{0}, std::invalid_argument);
  EXPECT_THROW(Fft{96}, std::invalid_argument);
  EXPECT_THROW(Fft{448}, std::invalid_argument);
}

TEST(Fft, MatchesTheReferenceOnUnalignedInputAndWritesOnlyItsBins) {
  for (const std::size_t size : sizes_to_test()) {
    SCOPED_TRACE(size);
    const auto noise = white_noise(size + 1);
    const auto samples = std::span(noise).subspan(1);
    const auto expected = reference_spectrum(samples);
    const double tolerance = 3e-6 * std::sqrt(size);
    for_each_simd_target([&] {
      Fft fft(size);
      Spectrum spectrum(fft.bins() + kLanes);
      std::fill(spectrum.re.begin(), spectrum.re.end(), 7.0F);
      spectrum.im = spectrum.re;
      fft.forward(samples, spectrum);
      for (std::size_t bin = 0; bin < spectrum.re.size(); ++bin) {
        const auto value = bin < fft.bins() ? expected[bin] : std::complex(7.0, 7.0);
        ASSERT_NEAR(spectrum.re[bin], value.real(), tolerance) << "bin " << bin;
        ASSERT_NEAR(spectrum.im[bin], value.imag(), tolerance) << "bin " << bin;
      }
    });
  }
}

TEST(Fft, InvertsTheReferenceAndIgnoresTheImaginaryPartsAtDcAndNyquist) {
  for (const std::size_t size : sizes_to_test()) {
    SCOPED_TRACE(size);
    const auto samples = white_noise(size);
    const auto values = reference_spectrum(samples);
    Spectrum spectrum(values.size());
    for (std::size_t bin = 0; bin < values.size(); ++bin) {
      spectrum.re[bin] = static_cast<float>(values[bin].real());
      spectrum.im[bin] = static_cast<float>(values[bin].imag());
    }
    spectrum.im[0] = 5;
    spectrum.im[size / 2] = -3;
    for_each_simd_target([&] {
      std::vector<float> out(size + 1);
      Fft(size).inverse(spectrum, std::span(out).subspan(1));
      for (std::size_t i = 0; i < size; ++i) {
        ASSERT_NEAR(out[i + 1] / static_cast<float>(size), samples[i], 3e-6) << "sample " << i;
      }
    });
  }
}

}  // namespace unecho::testing::fft_test
