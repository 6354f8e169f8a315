// Options, and what the command prints.
#include <cmath>

#include "cli/command.hpp"

namespace unecho::testing::command_test {

TEST_F(Command, CancelsTheEchoAndSumsUpInOneLine) {
  const Run run = shell("cancel --far far.wav --mic mic.wav --out out.wav");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(mentions(run.out, "out.wav: 3.0 s, echo reduced by"));
  EXPECT_TRUE(mentions(run.out, "delay 40 ms\n"));
  EXPECT_EQ(run.err, "");
  const Audio out = load("out.wav");
  EXPECT_EQ(out.format, kWav16);
  ASSERT_EQ(out.samples.size(), call().mic.size());
  EXPECT_GT(erle_db(call(), out.samples, 2, 3), 20);
  EXPECT_EQ(shell("cancel --far far.wav --mic mic.wav --out out.wav --quiet").out, "");
}

TEST_F(Command, WritesOneChannelForABeam) {
  save("array.wav", {.samples = interleaved({call().mic, shifted(call().mic, 1)}), .channels = 2});
  const Audio out = output_of("cancel --far far.wav --mic array.wav --out out.wav --beamform");
  EXPECT_EQ(out.channels, 1);
  ASSERT_EQ(out.samples.size(), call().mic.size());
  EXPECT_GT(erle_db(call(), out.samples, 2, 3), 20);
}

TEST_F(Command, PrintsItsHelpAndVersion) {
  EXPECT_TRUE(mentions(shell("unecho --help").out, "unecho cancel --far"));
  EXPECT_TRUE(mentions(shell("cancel --help").out, "--tail-ms"));
  EXPECT_TRUE(shell("unecho --version").out.starts_with("unecho "));
  expect_refusal("unecho", 2, "unecho cancel");
}

TEST_F(Command, SuggestsSwappedFilesWhenItRemovesNoEcho) {
  EXPECT_TRUE(
      mentions(shell("cancel --far mic.wav --mic far.wav --out out.wav --causal").out, "swapped"));
}

TEST_F(Command, RefusesABadOptionByName) {
  const std::string start = "cancel --far far.wav --mic mic.wav --out out.wav ";
  for (const std::string option : {"--method nlms",
                                   "--paper",
                                   "--tail-ms 9999",
                                   "--tail-ms nan",
                                   "--taps 1.5",
                                   "--taps 99999999999",
                                   "--hop-ms 7",
                                   "--order 3",
                                   "--delay-ms -5",
                                   "--suppression max",
                                   "--low-latency --frame-ms 20",
                                   "--low-latency --method auxiva",
                                   "--noise-reduction --paper --method auxiva",
                                   "--mic-channels 2",
                                   "--far-channels 1,",
                                   "--mic-raw s16le",
                                   "--mic-raw s16le:8000:0",
                                   "--mic-track 2",
                                   "--far-track 0",
                                   "--causal --offline",
                                   "--out-type mkv",
                                   "--bogus"}) {
    expect_refusal(start + option, 2, option.substr(0, option.find(' ')));
  }
  expect_refusal("cancel --far far.wav --out out.wav", 2, "--mic");
  expect_refusal("cancel --far far.wav --mic mic.wav --out out.xyz", 2, "out.xyz");
}

TEST_F(Command, WarnsOfNonFiniteSamples) {
  Signal mic = call().mic;
  mic[100] = std::nanf("");
  save("mic.wav", {mic, kWavFloat});
  EXPECT_GT(erle_db(call(), plain_output(), 2, 3), 20);
  EXPECT_TRUE(mentions(text_of("../stderr"), "taken as silence: 1\n"));
}

}  // namespace unecho::testing::command_test
