#include <gtest/gtest.h>
#include <sndfile.hh>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "engine.hpp"
#include "paper/paper_separator.hpp"
#include "support/call.hpp"
#include "support/paper_reference.hpp"
#include "support/simd_targets.hpp"

namespace unecho::testing::paper_methods_test {

constexpr int kRateHz = 8000;

const char* name(Method method) {
  return std::array{"bilinear", "auxiva", "ilrma", "ngiva", "ssm"}.at(
      static_cast<std::size_t>(method));
}

/// Feeds a bare chain with one signal after another.
class Bare {
 public:
  explicit Bare(const Config& config) : settings_(resolve(config)), engine_(settings_) {}

  /// The output for the whole hops of `mic`, lag included.
  Signal run(const std::vector<Signal>& far, const Signal& mic) {
    const auto hop = static_cast<std::size_t>(settings_.hop_samples);
    Signal far_hops(far.size() * hop);
    Signal out(mic.size() / hop * hop);
    for (std::size_t at = 0; at < out.size(); at += hop) {
      for (std::size_t channel = 0; channel < far.size(); ++channel) {
        place_channel(std::span(far[channel]).subspan(at, hop), channel, far_hops);
      }
      engine_.buffer().queue().write(far_hops);
      engine_.tracker().open(settings_.hop_samples, Feed::kPaired);
      engine_.process(std::span(mic).subspan(at, hop), std::span(out).subspan(at, hop));
      engine_.buffer().close();
    }
    EXPECT_TRUE(std::all_of(out.begin(), out.end(), [](float x) { return std::isfinite(x); }));
    return out;
  }

  /// Plays `far` on every channel, and takes the lag off the output.
  Signal cancel(const Signal& far, const Signal& mic) {
    Signal out = run(std::vector(static_cast<std::size_t>(settings_.far_channels), far), mic);
    out.erase(out.begin(), out.begin() + settings_.frame_samples - settings_.hop_samples);
    return out;
  }

  /// Over the last two seconds.
  double erle_db(const Call& call) {
    const Signal out = cancel(call.far, call.mic);
    const double end_s = static_cast<double>(out.size()) / call.sample_rate_hz;
    return true_erle_db(call, out, end_s - 2, end_s);
  }

  Engine& engine() { return engine_; }

 private:
  Settings settings_;
  Engine engine_;
};

/// A call that the paper's three taps can model.
CallRecipe short_echo(double seconds) {
  return {.seconds = seconds, .sample_rate_hz = kRateHz, .t60_s = 0.05, .delay_ms = 1};
}

Signal tone(std::size_t samples, double turns_per_sample, double amplitude) {
  Signal signal(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    const double turns = turns_per_sample * static_cast<double>(i);
    signal[i] = static_cast<float>(amplitude * std::cos(2 * std::numbers::pi * turns));
  }
  return signal;
}

/// Over the length of `a`.
Signal difference(Signal a, const Signal& b) {
  std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::minus{});
  return a;
}

double match_db(const Signal& expected, const Signal& actual) {
  return ratio_db(expected, difference(expected, actual));
}

class PaperMethod : public ::testing::TestWithParam<Method> {
 protected:
  /// The paper's settings, at a rate that keeps the tests quick.
  static Config config() {
    return {.sample_rate_hz = kRateHz, .method = GetParam(), .paper = true};
  }

  /// Few bins, for tests that need many frames.
  static Config small_config() {
    Config small = config();
    small.frame_ms = 8;
    return small;
  }

  /// An echo that `small_config` can model.
  static Call small_call(double seconds) {
    CallRecipe recipe = short_echo(seconds);
    recipe.t60_s = 0.003;
    recipe.delay_ms = 0;
    return make_call(recipe);
  }

  static void expect_match_with_reference(const Config& config, double seconds) {
    CallRecipe recipe = short_echo(seconds);
    recipe.distortion = Distortion::kHard;
    recipe.near_from_s = seconds / 2;
    Signal mic = make_call(recipe).near;
    std::vector<Signal> far;
    for (int channel = 0; channel < config.far_channels; ++channel) {
      recipe.room_seed = ++recipe.seed;
      const Call call = make_call(recipe);
      std::transform(mic.begin(), mic.end(), call.echo.begin(), mic.begin(), std::plus{});
      // A noise floor, because the reference goes on forgetting through digital silence.
      Signal& played = far.emplace_back(noise(mic.size(), 1e-4F, recipe.seed));
      std::transform(played.begin(), played.end(), call.far.begin(), played.begin(), std::plus{});
      // As a 16-bit file has it, which the render buffer does not round.
      std::ranges::transform(played, played.begin(),
                             [](float sample) { return std::round(32768 * sample) / 32768; });
    }
    const Signal expected = paper_reference(resolve(config), far, mic);
    EXPECT_GT(ratio_db(mic, expected), 1) << "the reference must cancel";
    for_each_simd_target([&] { EXPECT_GT(match_db(expected, Bare(config).run(far, mic)), 80); });
  }
};

TEST_P(PaperMethod, MatchesThePlainReferenceWithThePapersSettings) {
  Config papers = config();
  papers.sample_rate_hz = 16000;
  expect_match_with_reference(papers, 1.5);
}

TEST_P(PaperMethod, MatchesThePlainReferenceWithOneTapAndOneTerm) {
  Config smallest = config();
  smallest.taps = 1;
  smallest.order = 1;
  smallest.hop_ms = 32;
  expect_match_with_reference(smallest, 4);
}

TEST_P(PaperMethod, MatchesThePlainReferenceInStereoWithOtherSettings) {
  Config other = config();
  other.far_channels = 2;
  other.frame_ms = 15;  // Padded to the next FFT size.
  other.hop_ms = 5;
  other.taps = 4;
  other.order = 2;
  if (GetParam() == Method::kAuxIva) {
    other.forgetting = 0.97;
    other.shape = 1;
  } else if (GetParam() == Method::kIlrma) {
    other.forgetting = 0.995;
    other.bases = 3;
  }
  expect_match_with_reference(other, 1);
}

TEST_P(PaperMethod, CancelsAsWellAfterTenMinutesOfSilentFarEnd) {
  const Call call = make_call(short_echo(4));
  Bare bare(config());
  bare.erle_db(call);
  const double before_db = bare.erle_db(call);
  EXPECT_GT(before_db, 15);
  const Signal voice = speech(4, kRateHz, 9);
  for (int seconds = 0; seconds < 600; seconds += 4) {
    bare.cancel(Signal(voice.size()), voice);
  }
  EXPECT_GT(bare.erle_db(call), before_db - 3);
}

TEST_P(PaperMethod, PassesTheVoiceWhileTheFarEndIsSilent) {
  const Signal voice = speech(1, kRateHz, 9);
  EXPECT_GT(match_db(Bare(config()).cancel(Signal(voice.size()), voice), voice), 100);
}

TEST_P(PaperMethod, StaysSilentAndKeepsThePathWhileTheMicrophoneIsMuted) {
  const Call call = make_call(short_echo(4));
  Bare bare(config());
  bare.erle_db(call);
  const double before_db = bare.erle_db(call);
  const Signal muted(call.mic.size());
  bare.cancel(call.far, muted);
  bare.cancel(muted, muted);
  for (int repeat = 0; repeat < 3; ++repeat) {
    const Signal out = bare.cancel(call.far, muted);
    EXPECT_EQ(out, Signal(out.size()));
  }
  EXPECT_GT(bare.erle_db(call), before_db - 3);
}

TEST_P(PaperMethod, CancelsAgainAfterExtremeSignals) {
  // 12,000 frames: the plain recursion overflows after 9,000 in any direction that it does not
  // hear.
  constexpr std::size_t kSamples = 24 * kRateHz;
  struct Extreme {
    const char* name;
    Signal far;
    Signal mic;
  };
  const Signal square = [] {
    Signal signal = noise(kSamples, 1, 1);
    std::transform(signal.begin(), signal.end(), signal.begin(),
                   [](float x) { return std::copysign(1.0F, x); });
    return signal;
  }();
  const std::array extremes{
      Extreme{"full scale", square, square},
      Extreme{"far above full scale", noise(kSamples, 1e4F, 1), noise(kSamples, 1e4F, 2)},
      Extreme{"tone", tone(kSamples, 0.125, 1), tone(kSamples, 0.125, 0.5)},
      Extreme{"DC", Signal(kSamples, 1), Signal(kSamples, -1)},
      Extreme{"faint far", noise(kSamples, 1e-6F, 1), noise(kSamples, kCallLevel, 2)},
      Extreme{"faint mic", noise(kSamples, kCallLevel, 1), noise(kSamples, 1e-6F, 2)}};
  const Call call = small_call(12);
  const double fresh_db = Bare(small_config()).erle_db(call);
  EXPECT_GT(fresh_db, 15);
  for (const Extreme& extreme : extremes) {
    Bare bare(small_config());
    bare.cancel(extreme.far, extreme.mic);
    EXPECT_GT(bare.erle_db(call), fresh_db - 3) << extreme.name;
  }
}

TEST_P(PaperMethod, LosesNothingToIdenticalFarChannels) {
  const Call call = small_call(24);
  Config stereo = small_config();
  stereo.far_channels = 2;
  EXPECT_GT(Bare(stereo).erle_db(call), Bare(small_config()).erle_db(call) - 3);
}

TEST_P(PaperMethod, CancelsTheEchoOfTheLastOfEightChannels) {
  const Call call = small_call(2);
  Config wide = small_config();
  wide.far_channels = 8;
  wide.order = 1;
  std::vector far(8, Signal(call.far.size()));
  far.back() = call.far;
  const Signal out = Bare(wide).run(far, call.mic);
  EXPECT_GT(ratio_db(std::span(call.mic).last(kRateHz), std::span(out).last(kRateHz)), 15);
}

TEST_P(PaperMethod, RepeatsItselfAfterAResetAndKeepsThePathOverARewind) {
  const Call call = make_call(short_echo(3));
  Bare bare(config());
  const Signal first = bare.cancel(call.far, call.mic);
  bare.engine().rewind();
  const Signal rewound = bare.cancel(call.far, call.mic);
  EXPECT_GT(erle_db(call, rewound, 0, 0.5), erle_db(call, first, 0, 0.5) + 1);
  bare.engine().reset();
  EXPECT_FALSE(bare.engine().stats().echo_found);
  EXPECT_EQ(bare.cancel(call.far, call.mic), first);
}

TEST_P(PaperMethod, ReportsTheEchoAndItsReductionUntilItStops) {
  const Call call = make_call(short_echo(6));
  Bare bare(config());
  const Signal out = bare.cancel(call.far, call.mic);
  EXPECT_TRUE(bare.engine().stats().echo_present);
  EXPECT_NEAR(bare.engine().stats().echo_reduction_db, erle_db(call, out, 3, 6), 3);
  bare.cancel(call.far, speech(6, kRateHz, 9));
  EXPECT_FALSE(bare.engine().stats().echo_present);
  EXPECT_TRUE(bare.engine().stats().echo_found);
}

TEST_P(PaperMethod, FindsNoEchoInAnUnrelatedVoice) {
  Bare bare(config());
  bare.cancel(speech(10, kRateHz, 2), speech(10, kRateHz, 9));
  EXPECT_FALSE(bare.engine().stats().echo_found);
  EXPECT_EQ(bare.engine().stats().echo_reduction_db, 0);
}

/// Separates frames of white noise from a microphone that hears them as they are.
class DirectEcho {
 public:
  explicit DirectEcho(const Config& config)
      : transform_(kaiser_window(64, 5)),
        separator_(resolve(config), transform_.window()),
        mic_(transform_.bins()),
        near_(transform_.bins()) {}

  /// Near over mic in one bin of the last frame. Mic is multiplied by `gain`.
  float left_after(int frames, float gain, const Spectrum* shift = nullptr) {
    for (int frame = 0; frame < frames; ++frame) {
      const Signal far = noise(transform_.frame_samples(), kCallLevel, ++seed_);
      Signal mic = far;
      std::transform(mic.begin(), mic.end(), mic.begin(), [gain](float x) { return gain * x; });
      transform_(mic, mic_);
      const std::array channels{std::span<const float>(far)};
      separator_.process({.channels = channels, .shift = shift}, mic_, near_);
    }
    return near_.power(5) / mic_.power(5);
  }

 private:
  FrameTransform transform_;
  PaperSeparator separator_;
  Spectrum mic_;
  Spectrum near_;
  unsigned seed_ = 0;
};

TEST_P(PaperMethod, AppliesTheShiftToTheFarEnd) {
  Spectrum half_turn(33);
  std::fill(half_turn.re.begin(), half_turn.re.end(), -1.0F);
  DirectEcho echo(small_config());
  ASSERT_LT(echo.left_after(500, 1), 0.01);
  EXPECT_LT(echo.left_after(1, -1, &half_turn), 0.01);
}

TEST_P(PaperMethod, StartsAfreshIfItsStateOverflows) {
  DirectEcho echo(small_config());
  echo.left_after(3, 1e30F);
  EXPECT_LT(echo.left_after(500, 1), 0.01);
}

/// Empty if there is no such file.
Signal read_wav(const std::filesystem::path& folder, const std::string& stem) {
  SndfileHandle file((folder / (stem + ".wav")).string());
  Signal samples(static_cast<std::size_t>(file.frames()));
  file.read(samples.data(), std::ssize(samples));
  return samples;
}

TEST_P(PaperMethod, GivesTheAuthorsResultsOnTheirRecordings) {
  const char* const data = std::getenv("UNECHO_TEST_DATA");
  if (data == nullptr) {
    GTEST_SKIP() << "set UNECHO_TEST_DATA to a folder that holds paper/";
  }
  const Method method = GetParam();
  for (const char* const recording : {"clipped-single-talk", "clipped-double-talk", "clipped-music",
                                      "office-single-talk", "office-double-talk"}) {
    SCOPED_TRACE(recording);
    const auto folder = std::filesystem::path(data) / "paper" / recording;
    Call call{
        16000, read_wav(folder, "far"), read_wav(folder, "mic"), {}, read_wav(folder, "near")};
    const Signal theirs = read_wav(folder, name(method));
    ASSERT_FALSE(call.far.empty() || call.mic.empty() || theirs.empty()) << folder;
    call.near.resize(call.mic.size());
    call.echo = difference(call.mic, call.near);
    const Signal ours = Bare({.method = method, .paper = true}).cancel(call.far, call.mic);
    const double lead_db = true_erle_db(call, ours, 0, 9.9) - true_erle_db(call, theirs, 0, 9.9);
    if (method == Method::kAuxIva) {
      EXPECT_NEAR(lead_db, 0, 0.1);
      EXPECT_GT(match_db(ours, theirs), 30);
    } else if (method == Method::kIlrma) {
      EXPECT_NEAR(lead_db, 0, 0.4);
    } else {  // The baselines' exact settings are not published. Ours must not be weaker.
      EXPECT_GT(lead_db, -0.7);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, PaperMethod,
                         ::testing::Values(Method::kAuxIva, Method::kIlrma, Method::kNgiva,
                                           Method::kSsm),
                         [](const auto& test) { return name(test.param); });

}  // namespace unecho::testing::paper_methods_test
