// What the command and Python say of a run.
#include "summary.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <string>

#include "rate_check.hpp"

namespace unecho::files::summary_test {

std::string summary_of(const Stats& stats, std::optional<double> most_echo_left_at_s = {}) {
  return summarise(
      {.config = {}, .frames = 320000, .stats = stats, .most_echo_left_at_s = most_echo_left_at_s},
      {"FAR", "MIC", "DELAY", "PAPER", "OFFLINE"});
}

constexpr Stats kClean{
    .delay_ms = 40, .echo_reduction_db = 19, .echo_found = true, .overall_reduction_db = 52};

TEST(Summary, GivesTheWholeFilesFigureAndNotTheLastSeconds) {
  EXPECT_EQ(summary_of(kClean), "20.0 s, echo reduced by 52.0 dB, delay 40 ms");
}

TEST(Summary, SaysWhenAndForHowLongEchoWasLeft) {
  Stats stats = kClean;
  stats.echo_left_s = 2.4;
  stats.drift_ppm = 80;
  stats.second_echo = true;
  EXPECT_EQ(summary_of(stats, 12.7),
            "20.0 s, echo reduced by 52.0 dB, but left audible for 2.4 s (longest around 13 s), "
            "delay 40 ms, a second loudspeaker, drift +80 ppm");
}

TEST(Summary, GivesNoFigureWithoutSingleTalk) {
  Stats stats = kClean;
  stats.overall_reduction_db = 0;
  EXPECT_EQ(summary_of(stats),
            "20.0 s, echo found, but no single talk to measure its reduction in, delay 40 ms");
}

TEST(Summary, DoesNotCallALouderOutputAReduction) {
  Stats stats = kClean;
  stats.overall_reduction_db = -3;
  EXPECT_EQ(summary_of(stats), "20.0 s, echo increased by 3.0 dB, delay 40 ms");
}

TEST(EchoLeftFinder, FindsTheLongestStretchAcrossShortPauses) {
  EchoLeftFinder finder;
  finder.observe(1, 0);
  EXPECT_FALSE(finder.most_at_s());
  double left_s = 0;
  for (const double now_s : {2.2, 2.4, 2.6, 10.2, 10.4, 11.0, 11.8, 12.0, 17.2}) {
    finder.observe(now_s, left_s += 0.2);
    finder.observe(now_s + 0.1, 0);  // another microphone's
  }
  EXPECT_NEAR(finder.most_at_s().value_or(0), 11, 1e-9);
}

/// The warning for tracks of these labels and lengths, or "".
std::string suspicion(int far_hz, double far_s, int mic_hz, double mic_s, const Stats& stats = {}) {
  return suspect_rate({"F", far_hz, std::llround(far_s * far_hz)},
                      {"M", mic_hz, std::llround(mic_s * mic_hz)}, stats)
      .value_or("");
}

TEST(RateCheck, NamesTheTrueRateBehindADriftThatNoClockHas) {
  const auto drifting = [](double ppm) { return Stats{.drift_ppm = ppm, .echo_found = true}; };
  EXPECT_EQ(suspicion(44000, 9, 16000, 9, drifting(2200)),
            "a sample rate is mislabelled, as no real clock drifts by 2200 ppm: probably F is "
            "really at 44100 Hz, not 44000");
  EXPECT_TRUE(suspicion(16000, 9, 44000, 9, drifting(-2300))
                  .ends_with("probably M is really at 44100 Hz, not 44000"));
  EXPECT_TRUE(
      suspicion(16000, 9, 8000, 9, drifting(2000))
          .ends_with("F is really at 16032 Hz, not 16000, or M is really at 7984 Hz, not 8000"));
  EXPECT_EQ(suspicion(44000, 9, 16000, 9, drifting(900)), "");
}

TEST(RateCheck, NamesTheRatesThatWouldMakeTracksWithoutEchoEquallyLong) {
  EXPECT_EQ(suspicion(44100, 10.9, 16000, 10),
            "a sample rate may be mislabelled: the tracks would be equally long if F is really at "
            "48000 Hz, not 44100");
  EXPECT_TRUE(
      suspicion(16000, 5, 16000, 10)
          .ends_with(
              "if F is really at 8000 Hz, not 16000, or M is really at 32000 Hz, not 16000"));
}

TEST(RateCheck, NamesTheCommonRateBesideAnUnusualOneWhenNoEchoIsFound) {
  EXPECT_TRUE(suspicion(44000, 12, 16000, 10).ends_with("F is really at 44100 Hz, not 44000"));
  EXPECT_TRUE(suspicion(16000, 10, 22000, 10).ends_with("M is really at 22050 Hz, not 22000"));
  EXPECT_EQ(suspicion(44000, 10, 44000, 10), "");
  EXPECT_EQ(suspicion(44000, 10, 16000, 10, kClean), "");
}

TEST(RateCheck, IsSilentWhereLengthsProveNothing) {
  EXPECT_EQ(suspicion(16000, 10, 48000, 10), "");
  EXPECT_EQ(suspicion(16000, 10.05, 48000, 10), "");
  EXPECT_EQ(suspicion(16000, 12, 16000, 10), "");
  EXPECT_EQ(suspicion(16000, 0, 16000, 10), "");
  EXPECT_EQ(suspicion(16000, 5, 16000, 10, kClean), "");
}

}  // namespace unecho::files::summary_test
