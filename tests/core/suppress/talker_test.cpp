#include "suppress/talker.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <optional>

#include "dsp/stft.hpp"
#include "support/call.hpp"

namespace unecho::testing::talker_test {

/// When `sound` is first taken for a talker.
std::optional<double> noticed_s(const Signal& sound, const Grid& grid) {
  FrameTransform transform(kaiser_window(grid.frame_samples, 5));
  SlidingFrame frame(grid.frame_samples);
  Spectrum spectrum(grid.bins);
  Talker talker(grid, transform.window());
  BandValues gain{};
  gain.fill(1);
  for (std::size_t at = 0; at + grid.hop_samples <= sound.size(); at += grid.hop_samples) {
    transform(frame.push(std::span(sound).subspan(at, grid.hop_samples)), spectrum);
    talker.observe(true, spectrum, gain);
    if (talker.present()) {
      return static_cast<double>(at) / grid.sample_rate_hz;
    }
  }
  return std::nullopt;
}

Signal vowel(double pitch_hz, int sample_rate_hz) {
  Signal sound(sample_rate_hz / 4);
  for (int harmonic = 1; harmonic * pitch_hz < 3000; ++harmonic) {
    const double radians = 6.2831853 * harmonic * pitch_hz / sample_rate_hz;
    for (std::size_t i = 0; i < sound.size(); ++i) {
      sound[i] +=
          static_cast<float>(std::cos(radians * static_cast<double>(i) + harmonic) / harmonic);
    }
  }
  return sound;
}

TEST(Talker, NoticesAVowelOfAnyPitchWithinASyllable) {
  for (const Grid& grid : {Grid(8000, 256, 64), Grid(16000, 512, 128), Grid(44100, 1408, 352)}) {
    for (const double pitch_hz : {110.0, 170.0, 260.0, 380.0}) {
      EXPECT_LT(noticed_s(vowel(pitch_hz, grid.sample_rate_hz), grid).value_or(1), 0.15)
          << pitch_hz << " Hz at " << grid.sample_rate_hz;
    }
  }
}

TEST(Talker, TakesNoiseForATalkerOnlyOnceItHasLasted) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    EXPECT_NEAR(noticed_s(noise(32000, 0.1F, seed), {16000, 512, 128}).value_or(0), 1, 0.1);
  }
}

}  // namespace unecho::testing::talker_test
