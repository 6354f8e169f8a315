// The unecho command, run through a shell as a user runs it. Outside posix/ and windows/, scripts
// keep to what both shells understand: one command, double quotes, and < > >> for files.
#pragma once

#include <gtest/gtest.h>
#include <sndfile.h>

#include <filesystem>
#include <set>
#include <string>

#include "cli/shell.hpp"
#include "core/stream/signals.hpp"

namespace unecho::testing::command_test {

namespace fs = std::filesystem;

inline constexpr int kRateHz = 8000;
inline constexpr int kWav16 = int{SF_FORMAT_WAV} | SF_FORMAT_PCM_16;
inline constexpr int kWavFloat = int{SF_FORMAT_WAV} | SF_FORMAT_FLOAT;
inline constexpr std::size_t kWavHeaderBytes = 44;

struct Audio {
  Signal samples;
  int format = kWav16;
  int channels = 1;
  int rate_hz = kRateHz;
};

void save(const std::string& path, const Audio& audio);
Audio load(const std::string& path);
std::string bytes_of(const std::string& path);
void save_bytes(const std::string& path, const std::string& bytes);

/// With the line ends of C++.
std::string text_of(const std::string& path);

/// For a name that is not ASCII, which the functions above cannot take on Windows.
fs::path utf8_path(const std::string& name);

std::set<fs::path> files_here();
::testing::AssertionResult mentions(const std::string& text, const std::string& part);

/// Each test runs in a new folder that holds far.wav and mic.wav.
class Command : public ::testing::Test {
 protected:
  struct Run {
    int status;
    std::string out;
    std::string err;
  };

  void SetUp() override;
  void TearDown() override;

  static const Call& call();

  /// See `run_in_shell`.
  static Run shell(const std::string& script);

  /// Runs a script that must succeed, and returns out.wav.
  static Audio output_of(const std::string& script);
  static Audio output_of(const std::string& script, const std::string& piped_input);
  /// As pipes give it.
  static Signal plain_output();

  /// The script must fail, name `cause`, and leave the folder and an earlier out.wav as they were.
  static void expect_refusal(const std::string& script, int status, const std::string& cause);

 private:
  fs::path folder_;
};

}  // namespace unecho::testing::command_test
