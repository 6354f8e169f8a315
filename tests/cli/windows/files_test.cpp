// Names, protection and devices as Windows has them.
#include "cli/command.hpp"
#include "cli/windows/win32.hpp"

namespace unecho::testing::command_test {

TEST_F(Command, KnowsThatNamesInAnotherCaseAreTheSameFile) {
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  expect_refusal(start + "--out MIC.WAV", 2, "never overwritten");
  expect_refusal(start + "--out новый.wav --dump НОВЫЙ.WAV", 2, "is the same file as --out");
}

TEST_F(Command, RefusesAnOutputThatAPlayerHolds) {
  const Handle player(
      CreateFileW(L"mic.wav", GENERIC_READ, FILE_SHARE_READ, nullptr, OPEN_EXISTING, 0, nullptr));
  const std::string earlier = bytes_of("mic.wav");
  expect_refusal("cancel --far far.wav --mic far.wav --out mic.wav", 1, "cannot write mic.wav: ");
  EXPECT_EQ(bytes_of("mic.wav"), earlier);
  EXPECT_EQ(plain_output().size(), call().mic.size()) << "it can still be read";
}

TEST_F(Command, WritesToTheNullDevice) {
  const auto before = files_here();
  const Run run = shell("cancel --far far.wav --mic mic.wav --out NUL");
  EXPECT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(mentions(run.out, "echo reduced"));
  EXPECT_EQ(files_here(), before);
}

TEST_F(Command, TakesPathsBeyond260Characters) {
  const Signal expected = plain_output();
  const std::string name = std::string(240, 'n') + ".wav";
  const std::wstring full =
      LR"(\\?\)" + fs::current_path().wstring() + L'\\' + utf8_path(name).wstring();
  ASSERT_GT(full.size(), std::size_t{MAX_PATH} + 4);
  ASSERT_EQ(shell("cancel --far far.wav --mic mic.wav --causal --out " + name).status, 0);
  EXPECT_EQ(shell("cancel --far far.wav --out again.wav --mic " + name).status, 0);
  ASSERT_TRUE(MoveFileW(full.c_str(), L"short.wav"));
  EXPECT_EQ(load("short.wav").samples, expected);
}

}  // namespace unecho::testing::command_test
