// What the command reads.
#include "cli/command.hpp"

namespace unecho::testing::command_test {

TEST_F(Command, RefusesABadFileByName) {
  save_bytes("empty.wav", "");
  save_bytes("text.wav", std::string(500, 'x'));
  save_bytes("cut.wav", bytes_of("mic.wav").substr(0, 20));
  save("no-audio.wav", {});
  save("slow.wav", {Signal(100), kWav16, 1, 4000});
  save("wide.wav", {Signal(900), kWav16, 9});
  fs::create_directory("folder.wav");
  for (const std::string name : {"missing.wav", "empty.wav", "text.wav", "cut.wav", "no-audio.wav",
                                 "slow.wav", "wide.wav", "folder.wav"}) {
    expect_refusal("cancel --far far.wav --out out.wav --mic " + name, 1, name);
  }
  expect_refusal("cancel --far text.wav --mic mic.wav --out out.wav", 1, "--far-raw");
  expect_refusal("cancel --far wide.wav --mic mic.wav --out out.wav", 1, "--far-channels");
  expect_refusal("cancel --far far.wav --mic mic.wav --out no/out.wav", 1, "no/out.wav");
  expect_refusal("cancel --far far.wav --mic mic.wav --out folder.wav", 1, "folder.wav");
}

TEST_F(Command, ReadsAWavFileToItsEndIfItsSizesAreWrong) {
  const Signal expected = plain_output();
  for (const std::string& size :
       {std::string(4, '\0'), std::string(4, '\xff'), std::string("\x00\xf0\xff\x7f", 4),
        std::string("\x00\x10\0\0", 4)}) {
    save_bytes("open.wav", bytes_of("mic.wav").replace(4, 4, size).replace(40, 4, size));
    EXPECT_EQ(output_of("cancel --far far.wav --mic open.wav --out out.wav --causal").samples,
              expected);
    EXPECT_TRUE(mentions(text_of("../stderr"), "was not finished"));
  }
  save_bytes("cut.wav", bytes_of("mic.wav").substr(0, kWavHeaderBytes + 2001));
  EXPECT_EQ(output_of("cancel --far far.wav --mic cut.wav --out out.wav").samples.size(), 1000U);
  EXPECT_TRUE(mentions(text_of("../stderr"), "cut.wav is cut short"));
}

TEST_F(Command, DoesNotTakeMetadataForAudio) {
  save_bytes("tagged.wav",
             bytes_of("mic.wav") + std::string("id3 \x00\x20\0\0", 8) + std::string(0x2000, 'x'));
  EXPECT_EQ(output_of("cancel --far far.wav --mic tagged.wav --out out.wav --causal").samples,
            plain_output());
}

TEST_F(Command, TakesMicAndFarFromOneFileOrPipe) {
  const Signal expected = plain_output();
  save("both.wav",
       {interleaved({noise(call().mic.size(), 0.1F, 1), call().far, call().mic}), kWav16, 3});
  const std::string picks = " --far-channels 2 --mic-channels 3 --out out.wav";
  EXPECT_EQ(output_of("cancel --far both.wav --mic both.wav --causal" + picks).samples, expected);
  EXPECT_EQ(output_of("cancel --far - --mic -" + picks, bytes_of("both.wav")).samples, expected);
}

TEST_F(Command, ReadsAPipe) {
  const Signal expected = plain_output();
  const std::string start = "cancel --far far.wav --mic - --out out.wav";
  const std::string wav = bytes_of("mic.wav");
  EXPECT_EQ(output_of(start, wav).samples, expected);
  EXPECT_EQ(output_of(start + " --mic-raw s16le:8000", wav.substr(kWavHeaderBytes)).samples,
            expected);
  EXPECT_EQ(output_of(start + " --causal <mic.wav").samples, expected);
}

TEST_F(Command, FindsAnOffsetOfflineInAPipeAndInALossyFile) {
  Signal far = call().far;
  far.insert(far.begin(), 2 * kRateHz, 0.0F);
  save("early.ogg", {far, int{SF_FORMAT_OGG} | SF_FORMAT_VORBIS});
  const Audio out =
      output_of("cancel --far early.ogg --mic - --out out.wav --offline", bytes_of("mic.wav"));
  EXPECT_TRUE(mentions(text_of("../stdout"), "delay -1960 ms"));
  ASSERT_EQ(out.samples.size(), call().mic.size());
  EXPECT_GT(erle_db(call(), out.samples, 0, 1), 15);
}

TEST_F(Command, IsOfflineForWholeFilesUnlessItIsToldOtherwise) {
  const std::string start = "cancel --far far.wav --out out.wav --json --mic ";
  const auto is_offline = [] {
    return text_of("../stdout").find(R"("offline":true)") != std::string::npos;
  };
  const Signal offline = output_of(start + "mic.wav --offline").samples;
  EXPECT_NE(offline, plain_output());
  for (const std::string mic : {"mic.wav", "- <mic.wav"}) {
    EXPECT_EQ(output_of(start + mic).samples, offline);
    EXPECT_TRUE(is_offline());
  }
  for (const std::string flags :
       {"mic.wav --causal", "mic.wav --low-latency", "mic.wav --paper --method ngiva"}) {
    output_of(start + flags);
    EXPECT_FALSE(is_offline()) << flags;
  }
  output_of(start + "-", bytes_of("mic.wav"));
  EXPECT_FALSE(is_offline());
}

// Far and mic each have a demuxer, and both seek in the one file.
TEST_F(Command, ReadsMp4FromAFileOrAPipe) {
  if (shell("ffmpeg -version").status != 0) {
    GTEST_SKIP() << "needs ffmpeg";
  }
  const Signal hiss = noise(std::size_t{12} * kRateHz, 0.1F, 1);  // more than ffmpeg reads at once
  Signal far = call().far;
  Signal mic = call().mic;
  far.resize(hiss.size());
  mic.resize(hiss.size());
  save("all.wav", {interleaved({far, mic, hiss}), kWav16, 3});
  ASSERT_EQ(shell("ffmpeg -i all.wav -c:a pcm_s16le -f mov all.mp4").status, 0);
  const std::string picks = " --far-channels 1 --mic-channels 2 --out out.wav --causal";
  const Signal expected = output_of("cancel --far all.wav --mic all.wav" + picks).samples;
  EXPECT_EQ(output_of("cancel --far all.mp4 --mic all.mp4" + picks).samples, expected);
  EXPECT_EQ(output_of("cancel --far - --mic -" + picks, bytes_of("all.mp4")).samples, expected);
}

}  // namespace unecho::testing::command_test
