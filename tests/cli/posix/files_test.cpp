// Links, modes, limits, devices and pipelines.
#include "cli/command.hpp"

namespace unecho::testing::command_test {

TEST_F(Command, EscapesFileNamesInJson) {
  std::error_code error;
  fs::copy_file("mic.wav", "a\"b\\c\n\xff\xc3\xa9.wav", error);
  if (error == std::errc::illegal_byte_sequence) {
    GTEST_SKIP() << "this file system takes only UTF-8";
  }
  const Run run = shell("cancel --far far.wav --mic a*.wav --out out.wav --json --quiet");
  EXPECT_TRUE(mentions(run.out, "\"mic\":\"a\\\"b\\\\c\\n\xef\xbf\xbd\xc3\xa9.wav\""));
  EXPECT_TRUE(mentions(run.out, "\"echo_found\":true"));
  EXPECT_TRUE(mentions(run.out, "\"second_echo\":false"));
  EXPECT_EQ(run.out.find('\n'), run.out.size() - 1);
}

TEST_F(Command, FollowsLinksBeforeItWritesOverAnything) {
  fs::create_symlink("mic.wav", "soft.wav");
  fs::create_symlink("new.wav", "dangling.csv");
  fs::create_directory_symlink(".", "here");
  const std::string mic = bytes_of("mic.wav");
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  expect_refusal(start + "--out soft.wav", 2, "never overwritten");
  for (const std::string names :
       {"--out new.wav --dump here/new.wav", "--out new.wav --dump dangling.csv",
        "--out - --dump /dev/stdout"}) {
    expect_refusal(start + names, 2, "is the same file as --out");
  }
  EXPECT_EQ(bytes_of("mic.wav"), mic);
}

TEST_F(Command, WritesThroughALinkAndKeepsThePermissions) {
  save_bytes("private.wav", "earlier result");
  fs::permissions("private.wav", fs::perms{0640});
  fs::create_symlink("private.wav", "link.wav");
  ASSERT_EQ(shell("cancel --far far.wav --mic mic.wav --out link.wav").status, 0);
  EXPECT_TRUE(fs::is_symlink("link.wav"));
  EXPECT_EQ(fs::status("private.wav").permissions(), fs::perms{0640});
  EXPECT_EQ(load("private.wav").samples.size(), call().mic.size());

  ASSERT_EQ(shell("umask 022; cancel --far far.wav --mic mic.wav --out new.wav").status, 0);
  EXPECT_EQ(fs::status("new.wav").permissions(), fs::perms{0644});
}

TEST_F(Command, LeavesNoPartialFileWhenTheDiskIsFull) {
  for (const std::string type : {"wav", "flac", "ogg"}) {
    expect_refusal(
        "ulimit -f 4; cancel --far far.wav --mic mic.wav --out out.wav --out-type " + type, 1,
        "cannot write out.wav");
  }
  expect_refusal("ulimit -f 4; cancel --far far.wav --mic mic.wav --out /dev/null --dump out.wav",
                 1, "cannot write out.wav");
}

TEST_F(Command, KeepsARecordingFromAPipeWhenTheDiskIsFull) {
  const Signal expected = plain_output();
  const Run run = shell("ulimit -f 40; cat mic.wav | cancel --far far.wav --mic - --out live.wav");
  EXPECT_EQ(run.status, 1);
  EXPECT_TRUE(mentions(run.err, "cannot write live.wav"));
  const Signal kept = load("live.wav").samples;
  ASSERT_GT(kept.size(), 10000U);
  EXPECT_EQ(kept, Signal(expected.begin(), expected.begin() + kept.size()));
}

TEST_F(Command, ChangesNoFileWhenADeviceIsFull) {
  if (!fs::exists("/dev/full")) {
    GTEST_SKIP() << "needs /dev/full";
  }
  for (const std::string names : {"--out - >/dev/full", "--out out.wav --dump /dev/full",
                                  "--dump out.wav --out - >/dev/full"}) {
    expect_refusal("cancel --far far.wav --mic mic.wav " + names, 1, "No space left");
  }
}

TEST_F(Command, WorksInAPipeline) {
  const Signal expected = plain_output();
  save("mic.aiff", {load("mic.wav").samples, int{SF_FORMAT_AIFF} | SF_FORMAT_FLOAT});
  save_bytes("open.wav", bytes_of("mic.wav").replace(40, 4, std::string(4, '\xff')));
  const std::string start = " | cancel --far far.wav --mic - ";
  EXPECT_EQ(output_of("cat open.wav" + start + "--out - | cat >out.wav").samples, expected);
  EXPECT_TRUE(mentions(text_of("../stderr"), "echo reduced"));
  EXPECT_EQ(output_of("cat mic.wav" + start + "--out - --out-type au | cat >out.wav").samples,
            expected);
  EXPECT_GT(ratio_db(call().mic, output_of("cat mic.aiff" + start + "--out out.wav").samples), 10);
  EXPECT_EQ(output_of("mkfifo fifo.wav; cat fifo.wav >out.wav & cat mic.wav" + start +
                      "--out fifo.wav; wait")
                .samples,
            expected);
  EXPECT_TRUE(fs::is_fifo("fifo.wav"));

  const std::string raw = bytes_of("out.wav").substr(kWavHeaderBytes);
  EXPECT_TRUE(shell("tail -c +45 mic.wav" + start + "--mic-raw s16le:8000 --out -").out == raw);
}

}  // namespace unecho::testing::command_test
