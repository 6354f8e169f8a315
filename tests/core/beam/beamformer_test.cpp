#include "beam/beamformer.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <random>
#include <vector>

#include "beam/reference_choice.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::beamformer_test {

const Grid kGrid(8000, 32, 128);  // few bins, and the steps of the network

/// What the microphones hear of a source. Its phase advances by `turn` from each one to the next.
struct Source {
  float turn;
  float level = 1;
};

class Array {
 public:
  explicit Array(std::size_t mics)
      : beam_(kGrid, mics), spectra_(mics, Spectrum(kGrid.bins)), out_(kGrid.bins) {
    std::ranges::transform(spectra_, frames_.begin(), [](const Spectrum& each) { return &each; });
  }

  /// The voice speaks in every other frame, and the mask knows when.
  void learn(Source voice, Source rest, double seconds, std::size_t reference = 0) {
    for (std::size_t step = 0; step < kGrid.hops_in(seconds); ++step) {
      const auto speaks = static_cast<float>(step % 2);
      hear({{voice.turn, speaks * voice.level}, rest}, 0.01F);
      beam_.steer(frames_, Floats(out_.re.size(), speaks), reference);
    }
  }

  /// The mask takes all for noise.
  void miss(Source voice, double seconds) {
    for (std::size_t step = 0; step < kGrid.hops_in(seconds); ++step) {
      hear({voice}, 0.01F);
      beam_.steer(frames_, Floats(out_.re.size()), 0);
    }
  }

  /// The beam's response to a source, over that of the reference, as the mean of the bins.
  std::complex<float> response(Source source, std::size_t reference = 0) {
    hear({source}, 0);
    beam_.apply(frames_, out_);
    std::complex<float> sum;
    for (std::size_t bin = 0; bin < kGrid.bins; ++bin) {
      const Spectrum& mic = spectra_[reference];
      sum += std::complex(out_.re[bin], out_.im[bin]) / std::complex(mic.re[bin], mic.im[bin]);
    }
    return sum / static_cast<float>(kGrid.bins);
  }

 private:
  void hear(std::initializer_list<Source> sources, float own_noise) {
    const auto draw = [this] { return std::complex(normal_(random_), normal_(random_)); };
    for (std::size_t bin = 0; bin < kGrid.bins; ++bin) {
      const std::array sounds{draw(), draw()};
      for (std::size_t mic = 0; mic < spectra_.size(); ++mic) {
        std::complex<float> sum = own_noise * draw();
        for (auto sound = sounds.begin(); const Source source : sources) {
          sum += *sound++ * std::polar(source.level, source.turn * static_cast<float>(mic));
        }
        const float gain = mic % 2 == 0 ? 1 : -3;
        spectra_[mic].re[bin] = gain * sum.real();
        spectra_[mic].im[bin] = gain * sum.imag();
      }
    }
  }

  std::mt19937 random_{1};
  std::normal_distribution<float> normal_;
  Beamformer beam_;
  std::vector<Spectrum> spectra_;
  Beamformer::Frames frames_{};
  Spectrum out_;
};

TEST(Beamformer, KeepsTheVoiceAsTheReferenceHearsItAndTurnsTheRestDown) {
  for_each_simd_target([] {
    for (const std::size_t mics : {2, 3, 8}) {
      for (const std::size_t reference : {0, 1}) {
        Array array(mics);
        array.learn({0.5F}, {-1.5F, 0.3F}, 3, reference);
        EXPECT_LT(std::abs(array.response({0.5F}, reference) - 1.0F), 0.15) << mics;
        EXPECT_LT(std::abs(array.response({-1.5F}, reference)), 0.4) << mics;
      }
    }
  });
}

TEST(Beamformer, TurnsToATalkerInAnotherPlace) {
  Array array(4);
  array.learn({0}, {-1.5F, 0.3F}, 3);
  EXPECT_LT(std::abs(array.response({1.6F})), 0.5);
  array.learn({1.6F}, {-1.5F, 0.3F}, 2);
  EXPECT_NEAR(std::abs(array.response({1.6F})), 1, 0.3);
}

TEST(Beamformer, DoesNotCancelForGoodATalkerWhomTheMaskMisses) {
  Array array(4);
  array.learn({0}, {-1.5F, 0.3F}, 3);
  array.miss({1.6F}, 30);
  EXPECT_NEAR(std::abs(array.response({1.6F})), 1, 0.3);
}

/// Each microphone hears a sound that comes and goes, at its gain, over a noise of its own.
std::size_t chosen_after(ReferenceChoice& choice, std::array<float, 3> gains,
                         std::array<float, 3> noises) {
  for (std::size_t hop = 0; hop < kGrid.hops_in(4); ++hop) {
    for (std::size_t mic = 0; mic < gains.size(); ++mic) {
      BandValues power{};
      power.fill(noises[mic] + (hop % 40 > 20 ? gains[mic] : 0));
      choice.observe(mic, power, power[0] > 0);
    }
    choice.choose();
  }
  return choice.reference();
}

TEST(ReferenceChoice, TakesTheFirstMicrophoneThatHearsTheRoom) {
  ReferenceChoice choice(Grid(16000, 512, 256), 3);
  constexpr float kQuiet = 1e-3F;
  EXPECT_EQ(chosen_after(choice, {0.1F, 1, 10}, {kQuiet, kQuiet, kQuiet}), 0U) << "unequal gains";
  EXPECT_EQ(chosen_after(choice, {0, 1, 1}, {kQuiet, kQuiet, kQuiet}), 1U) << "dead";
  EXPECT_EQ(chosen_after(choice, {0, 0, 0}, {kQuiet, kQuiet, kQuiet}), 1U) << "a quiet room";
  EXPECT_EQ(chosen_after(choice, {0, 0, 1}, {0, kQuiet, kQuiet}), 2U) << "muted and dead";
  EXPECT_EQ(chosen_after(choice, {1, 1, 1}, {kQuiet, kQuiet, kQuiet}), 0U) << "mended";
  choice.reset();
  EXPECT_EQ(chosen_after(choice, {1, 1, 1}, {1, kQuiet, kQuiet}), 1U) << "noisy";
}

}  // namespace unecho::testing::beamformer_test
