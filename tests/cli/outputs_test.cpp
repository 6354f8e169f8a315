// What the command writes, and what it never writes over.
#include <algorithm>
#include <stdexcept>

#include "cli/command.hpp"
#include "output.hpp"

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
                format(SF_FORMAT_WAVEX, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "b.flac", format(SF_FORMAT_FLAC, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "c.caf", format(SF_FORMAT_CAF, SF_FORMAT_FLOAT)},
           Case{format(SF_FORMAT_AIFF, SF_FORMAT_PCM_S8), "d.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_PCM_U8)},
           Case{format(SF_FORMAT_AU, SF_FORMAT_ULAW), "e.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_ULAW)},
           Case{format(SF_FORMAT_OGG, SF_FORMAT_VORBIS), "f", kWav16},
           Case{kWav16, "g.ogg", format(SF_FORMAT_OGG, SF_FORMAT_VORBIS)},
       }) {
    save("named.mp3", {noise(30002, 0.1F, 1), mic});
    ASSERT_EQ(shell("cancel --far far.wav --mic named.mp3 --out " + out).status, 0) << out;
    EXPECT_EQ(load(out).format, expected) << out;
    EXPECT_EQ(load(out).samples.size(), 30002U) << out;
  }
}

// Without its offset, which the canceller removes, this pulse lies beyond full scale.
TEST_F(Command, SaturatesIntegerOutput) {
  Signal pulse(kRateHz, -0.9F);
  std::fill_n(pulse.begin() + kRateHz / 2, 8, 0.9F);
  save("far.wav", {Signal(8)});
  save("mic.wav", {pulse, kWavFloat});
  ASSERT_GT(plain_output().at(kRateHz / 2 + 2), 1.2);
  for (const int subtype : {SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16, SF_FORMAT_PCM_24, SF_FORMAT_PCM_32,
                            SF_FORMAT_ULAW, SF_FORMAT_ALAW}) {
    save("mic.wav", {pulse, SF_FORMAT_WAV | subtype});
    EXPECT_NEAR(plain_output().at(kRateHz / 2 + 2), 1, 0.03) << subtype;
  }
}

TEST_F(Command, WritesToAPipe) {
  const Signal expected = plain_output();
  for (const std::string type : {"wav", "flac"}) {
    save_bytes(
        "piped",
        piped_from_shell("cancel --far far.wav --mic mic.wav --causal --out - --out-type " + type));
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
  const Run run = shell(start + R"("会议 🎧/نتيجة.flac" --dump 記録.csv --json --causal)");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(mentions(run.out, R"("out":"会议 🎧/نتيجة.flac")"));
  EXPECT_TRUE(fs::exists(utf8_path("記録.csv")));
  fs::rename(utf8_path("会议 🎧/نتيجة.flac"), "result.flac");
  EXPECT_EQ(load("result.flac").samples, expected);
  expect_refusal(start + "μικρόφωνο.wav", 2, "is the input μικρόφωνο.wav");
  expect_refusal("cancel --far 없음.wav --mic μικρόφωνο.wav --out out.wav", 1, "없음.wav");
}

TEST(Output, LetsWavGrowIntoRf64AndRefusesMoreThan4GibInAiff) {
  struct Discard : files::Encoder {
    void write(std::span<const float> /*samples*/) override {}
    void finish(const std::string& /*preamble*/) override {}
  };
  files::Encoding encoding;
  const auto open = [&encoding](const files::Encoding& given) {
    encoding = given;
    return std::make_unique<Discard>();
  };
  const files::Header doubles{.sample_rate_hz = kRateHz, .codec = "pcm_f64le"};
  const files::Destination wav{"out", files::container_named("wav"), open};
  const files::Output growing(wav, doubles, 1);
  EXPECT_EQ(
      std::ranges::count(encoding.options, std::pair<std::string, std::string>("rf64", "auto")), 1);

  const files::Destination aiff{"out", files::container_named("aiff"), open};
  files::Output limited(aiff, doubles, 1);
  const Signal mebibyte(1 << 17);
  for (int written = 0; written < 4095; ++written) limited.write(mebibyte);
  EXPECT_THROW(limited.write(mebibyte), std::runtime_error);
}

}  // namespace unecho::testing::command_test
