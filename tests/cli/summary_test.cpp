// What the command and Python say of a run.
#include "summary.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <string>

#include "rate_check.hpp"

namespace unecho::files::summary_test {

constexpr OptionNames kNames{"FAR", "MIC", "DELAY", "PAPER", "OFFLINE"};

std::string summary_of(const Stats& stats, std::optional<double> most_echo_left_at_s = {}) {
  return summarise(
      {.config = {}, .frames = 320000, .stats = stats, .most_echo_left_at_s = most_echo_left_at_s},
      kNames);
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

TEST(Summary, AsksAboutSwappedTracksWhenNothingIsRemoved) {
  Stats stats = kClean;
  stats.overall_reduction_db = 0.5;
  EXPECT_EQ(summary_of(stats),
            "20.0 s, echo reduced by 0.5 dB, delay 40 ms. Are FAR and MIC swapped?");
}

using Lines = std::vector<std::string>;

TEST(EchoWarnings, AreSilentAboutAGoodRunAndABriefLeak) {
  Outcome outcome{.config = {}, .stats = kClean};
  outcome.stats.echo_left_s = 2;
  EXPECT_EQ(echo_warnings(outcome, kNames), Lines{});
  outcome.stats.echo_left_s = 0;
  outcome.stats.overall_reduction_db = 4;  // as in loud noise
  EXPECT_EQ(echo_warnings(outcome, kNames), Lines{});
}

TEST(EchoWarnings, GiveTheRemedyThatIsLeftForEchoOutOfReach) {
  Outcome outcome{.config = {}, .stats = kClean};
  outcome.stats.echo_early_s = 12;
  EXPECT_EQ(echo_warnings(outcome, kNames),
            Lines{"for 12.0 s the echo came before its far signal, and was not cancelled: probably "
                  "the tracks were started separately, or one lost audio (try OFFLINE)"});
  std::swap(outcome.stats.echo_early_s, outcome.stats.echo_late_s);
  outcome.mode = Mode::kOffline;
  EXPECT_EQ(echo_warnings(outcome, kNames),
            Lines{"for 12.0 s the echo came too long after its far signal, and was not cancelled: "
                  "probably the tracks are more than 10 s apart (trim the one that starts first)"});
  outcome.config.delay_ms = 40;
  EXPECT_TRUE(echo_warnings(outcome, kNames).at(0).ends_with("probably DELAY is wrong"));
}

TEST(EchoWarnings, NameTheMicrophoneThatFailsOrClips) {
  Outcome outcome{.config = {}, .stats = kClean, .mic_names = {"channel 2", "channel 4"}};
  outcome.stats.worst_mic = 2;
  outcome.stats.overall_reduction_db = 3;
  outcome.stats.echo_left_s = 9;
  EXPECT_TRUE(echo_warnings(outcome, kNames)
                  .at(0)
                  .starts_with("most of the echo on channel 4 was not cancelled: check"));
  EXPECT_EQ(summarise(outcome, kNames),
            "0.0 s, echo reduced by 3.0 dB on channel 4 (the worst), but left audible for 9.0 s, "
            "delay 40 ms");
  outcome.stats.mic_clipped_s = 1.5;
  EXPECT_TRUE(echo_warnings(outcome, kNames).at(0).starts_with("mic clips on channel 2 for 1.5 s"));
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

/// The first guess for tracks of these labels and lengths, or "".
std::string guess(int far_hz, double far_s, int mic_hz, double mic_s) {
  const auto all = likely_rates({"F", far_hz, far_s}, {"M", mic_hz, mic_s});
  return all.empty() ? "" : all[0].words;
}

TEST(RateCheck, NamesTheTrueRateBehindADriftThatNoClockHas) {
  EXPECT_EQ(rates_behind(2200, {"F", 44000}, {"M", 16000}).words,
            "F is really at 44100 Hz, not 44000");
  EXPECT_EQ(rates_behind(-2300, {"F", 16000}, {"M", 44000}).words,
            "M is really at 44100 Hz, not 44000");
  EXPECT_EQ(rates_behind(2000, {"F", 16000}, {"M", 8000}).words,
            "F is really at 16032 Hz, not 16000, or M is really at 7984 Hz, not 8000");
}

TEST(RateCheck, NamesTheRatesThatWouldMakeTheTracksEquallyLong) {
  EXPECT_EQ(guess(44100, 10.9, 16000, 10), "F is really at 48000 Hz, not 44100");
  EXPECT_EQ(guess(16000, 5, 16000, 10),
            "F is really at 8000 Hz, not 16000, or M is really at 32000 Hz, not 16000");
}

TEST(RateCheck, NamesTheCommonRateBesideAnUnusualOne) {
  EXPECT_EQ(guess(44000, 12, 16000, 10), "F is really at 44100 Hz, not 44000");
  EXPECT_EQ(guess(16000, 10, 22000, 10), "M is really at 22050 Hz, not 22000");
  EXPECT_EQ(guess(44000, 10, 44000, 10), "");
}

TEST(RateCheck, IsSilentWhereLengthsProveNothing) {
  EXPECT_EQ(guess(16000, 10, 48000, 10), "");
  EXPECT_EQ(guess(16000, 10.05, 48000, 10), "");
  EXPECT_EQ(guess(16000, 12, 16000, 10), "");
  EXPECT_EQ(guess(16000, 0, 16000, 10), "");
}

}  // namespace unecho::files::summary_test
