// What the command writes, and what it never writes over.
#include <stdexcept>

#include "audio_output.hpp"
#include "cli/command.hpp"
#include "layout/wav_header.hpp"

namespace unecho::testing::command_test {

TEST_F(Command, NeverOverwritesAnInputByAnyName) {
  const std::string mic = bytes_of("mic.wav");
  fs::create_hard_link("mic.wav", "hard.wav");
  for (const std::string out : {"mic.wav", "./far.wav", "hard.wav", "- >>mic.wav"}) {
    expect_refusal("cancel --far far.wav --mic mic.wav --out " + out, 2, "never overwritten");
  }
  expect_refusal("cancel --far far.wav --mic - --out mic.wav <mic.wav", 2, "never overwritten");
  EXPECT_EQ(bytes_of("mic.wav"), mic);
}

TEST_F(Command, KeepsTheSampleFormatWhereTheContainerCan) {
  struct Case {
    int mic;
    std::string out;
    int expected;
  };
  const auto format = [](int container, int subtype) { return container | subtype; };
  for (const auto& [mic, out, expected] : {
           Case{format(SF_FORMAT_FLAC, SF_FORMAT_PCM_24), "a.WAV",
                format(SF_FORMAT_WAV, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "b.flac", format(SF_FORMAT_FLAC, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "c.caf", format(SF_FORMAT_CAF, SF_FORMAT_FLOAT)},
           Case{format(SF_FORMAT_AIFF, SF_FORMAT_PCM_S8), "d.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_PCM_U8)},
           Case{format(SF_FORMAT_AU, SF_FORMAT_ULAW), "e.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_ULAW)},
           Case{format(SF_FORMAT_OGG, SF_FORMAT_VORBIS), "f", kWav16},
           Case{kWav16, "g.ogg", format(SF_FORMAT_OGG, SF_FORMAT_VORBIS)},
       }) {
    save("named.mp3", {noise(3002, 0.1F, 1), mic});
    ASSERT_EQ(shell("cancel --far far.wav --mic named.mp3 --out " + out).status, 0) << out;
    EXPECT_EQ(load(out).format, expected) << out;
    EXPECT_EQ(load(out).samples.size(), 3002U) << out;
  }
}

TEST_F(Command, SaturatesIntegerOutput) {
  for (const int subtype : {SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16, SF_FORMAT_PCM_24, SF_FORMAT_PCM_32,
                            SF_FORMAT_ULAW, SF_FORMAT_ALAW}) {
    const auto file = files::File::create("out.wav", "out.wav");
    files::AudioOutput output(file, true, {0, kRateHz, 1, SF_FORMAT_WAV | subtype}, 4);
    output.write(Signal{1, -1, 7, -7});
    output.finish();
    const Signal samples = load("out.wav").samples;
    ASSERT_EQ(samples.size(), 4U);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      EXPECT_NEAR(samples[i], i % 2 == 0 ? 1 : -1, 0.03) << subtype;
    }
  }
}

TEST_F(Command, WritesToAPipe) {
  const Signal expected = plain_output();
  for (const std::string type : {"wav", "flac"}) {
    save_bytes("piped",
               piped_from_shell("cancel --far far.wav --mic mic.wav --out - --out-type " + type));
    EXPECT_EQ(load("piped").samples, expected) << type;
    EXPECT_TRUE(mentions(text_of("../stderr"), "echo reduced"));
  }
}

TEST_F(Command, TakesAndPrintsFileNamesInOtherScripts) {
  const Signal expected = plain_output();
  fs::create_directory(utf8_path("会议 🎧"));
  fs::rename("far.wav", utf8_path("会议 🎧/дальний.wav"));
  fs::rename("mic.wav", utf8_path("μικρόφωνο.wav"));
  const std::string start = R"(cancel --far "会议 🎧/дальний.wav" --mic μικρόφωνο.wav --out )";
  const Run run = shell(start + R"("会议 🎧/نتيجة.flac" --dump 記録.csv --json)");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(mentions(run.out, R"("out":"会议 🎧/نتيجة.flac")"));
  EXPECT_TRUE(fs::exists(utf8_path("記録.csv")));
  fs::rename(utf8_path("会议 🎧/نتيجة.flac"), "result.flac");
  EXPECT_EQ(load("result.flac").samples, expected);
  expect_refusal(start + "μικρόφωνο.wav", 2, "is the input μικρόφωνο.wav");
  expect_refusal("cancel --far 없음.wav --mic μικρόφωνο.wav --out out.wav", 1, "없음.wav");
}

TEST_F(Command, MakesRoomForMoreThan4GibInWavAndRefusesItInAiff) {
  constexpr std::int64_t kFrames = std::int64_t{1} << 31;
  const auto file = files::File::create("out.wav", "out.wav");
  files::AudioOutput(file, true, {0, kRateHz, 1, kWav16}, kFrames).finish();
  EXPECT_TRUE(mentions(bytes_of("out.wav"), "WAVEJUNK"));  // where RF64 puts its sizes

  const std::string large =
      files::growing_wav_header(files::wav_format(1, kRateHz, 1, 2), 2 * kFrames);
  ASSERT_EQ(large.size(), fs::file_size("out.wav"));
  file.write(large, 0);
  fs::resize_file("out.wav", large.size() + 2 * kFrames);  // which takes no room
  SF_INFO info{};
  sf_close(sf_open("out.wav", SFM_READ, &info));
  EXPECT_EQ(info.format, int{SF_FORMAT_RF64} | SF_FORMAT_PCM_16);
  EXPECT_EQ(info.frames, kFrames);

  const files::sf::Info aiff{0, kRateHz, 1, int{SF_FORMAT_AIFF} | SF_FORMAT_PCM_16};
  EXPECT_THROW(files::AudioOutput(file, true, aiff, kFrames), std::runtime_error);
}

}  // namespace unecho::testing::command_test
