#include "dsp/stft.hpp"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace unecho::testing::stft_test {

void expect_reconstruction(const Floats& analysis, const Floats& synthesis, std::size_t hop) {
  SlidingFrame frame(analysis.size());
  FrameTransform transform(analysis);
  OverlapAdd inverse(analysis, synthesis, hop);
  Spectrum spectrum(transform.bins());

  std::mt19937 random(1);
  std::uniform_real_distribution<float> sample(-1, 1);
  std::vector<float> in(20 * hop);
  std::vector<float> out(in.size());
  std::generate(in.begin(), in.end(), [&] { return sample(random); });
  for (std::size_t at = 0; at < in.size(); at += hop) {
    transform(frame.push(std::span(in).subspan(at, hop)), spectrum);
    inverse.push(spectrum, std::span(out).subspan(at, hop));
  }
  const std::size_t lag = analysis.size() - hop;
  for (std::size_t i = lag; i < in.size(); ++i) {
    ASSERT_NEAR(out[i], in[i - lag], 1e-5) << "sample " << i;
  }
}

TEST(Stft, GivesTheSignalBackWithThePapersWindows) {
  expect_reconstruction(hann_window(1024), Floats(1024, 1.0F), 256);
}

TEST(Stft, GivesTheSignalBackWhenTheFrameIsPadded) {
  expect_reconstruction(kaiser_window(1408, 5), kaiser_window(1408, 5), 352);
}

}  // namespace unecho::testing::stft_test
