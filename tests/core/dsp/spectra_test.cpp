#include <gtest/gtest.h>

#include <numeric>

#include "dsp/bands.hpp"
#include "dsp/packed_spectrum.hpp"
#include "support/random_spectra.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::spectra_test {

TEST(PackedSpectrum, IsExactTo50DecibelsAtAnyLevel) {
  constexpr std::size_t kBins = 257;
  for (const float level : {1e-9F, 1.0F, 3e7F}) {
    Spectrum spectrum = random_spectrum(kBins, 1);
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      spectrum.re[bin] *= level;
      spectrum.im[bin] *= level;
    }
    PackedSpectrum packed(kBins);
    pack(spectrum, packed);
    Spectrum back(kBins);
    unpack(packed, back);
    double error = 0;
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      error += std::norm(at(back, bin) - at(spectrum, bin));
    }
    EXPECT_LT(error, 1e-5 * power_of(spectrum)) << level;
  }
}

TEST(Bands, SumAndSpreadLikePlainLoopsForAnyFrameOnEveryTarget) {
  for (const Grid& grid : {Grid(8000, 64, 16), Grid(16000, 512, 128), Grid(44100, 1408, 352),
                           Grid(96000, 24576, 6144)}) {
    const Bands bands(grid);
    const Floats values = random_spectrum(grid.bins, 1).re;
    for_each_simd_target([&] {
      const BandValues sums = bands.sum(values);
      Floats expected(grid.bins, sums[0]);
      for (std::size_t band = 0; band < kBands; ++band) {
        double sum = 0;
        for (std::size_t bin = bands.first_bin(band); bin < bands.end_bin(band); ++bin) {
          sum += values[bin];
          expected[bin] = sums[band];
        }
        ASSERT_NEAR(sums[band], sum, 1e-3) << grid.sample_rate_hz << " Hz, band " << band;
      }
      Floats spread(values.size());
      bands.spread(sums, spread);
      spread.resize(grid.bins);
      EXPECT_EQ(spread, expected);
    });
  }
}

}  // namespace unecho::testing::spectra_test
