#include "cli/command.hpp"

#include <fstream>
#include <random>
#include <sstream>

namespace unecho::testing::command_test {

void save(const std::string& path, const Audio& audio) {
  SF_INFO info{0, audio.rate_hz, audio.channels, audio.format, 0, 0};
  SNDFILE* file = sf_open(path.c_str(), SFM_WRITE, &info);
  ASSERT_NE(file, nullptr) << path << ": " << sf_strerror(nullptr);
  sf_write_float(file, audio.samples.data(), std::ssize(audio.samples));
  sf_close(file);
}

Audio load(const std::string& path) {
  SF_INFO info{};
  SNDFILE* file = sf_open(path.c_str(), SFM_READ, &info);
  if (file == nullptr) {
    ADD_FAILURE() << path << ": " << sf_strerror(nullptr);
    return {};
  }
  Audio audio{Signal(info.frames * info.channels), info.format, info.channels, info.samplerate};
  sf_read_float(file, audio.samples.data(), std::ssize(audio.samples));
  sf_close(file);
  return audio;
}

std::string bytes_of(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

void save_bytes(const std::string& path, const std::string& bytes) {
  std::ofstream(path, std::ios::binary) << bytes;
}

std::set<fs::path> files_here() { return {fs::directory_iterator("."), fs::directory_iterator()}; }

::testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos
             ? ::testing::AssertionSuccess()
             : ::testing::AssertionFailure() << '"' << part << "\" is not in: " << text;
}

std::string text_of(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

fs::path utf8_path(const std::string& name) { return std::u8string(name.begin(), name.end()); }

void Command::SetUp() {
  folder_ = fs::temp_directory_path() / ("unecho-test-" + std::to_string(std::random_device{}()));
  ASSERT_TRUE(fs::create_directory(folder_));
  fs::create_directory(folder_ / "work");
  fs::current_path(folder_ / "work");
  save("far.wav", {call().far});
  save("mic.wav", {call().mic});
}

void Command::TearDown() {
  fs::current_path(fs::temp_directory_path());
  fs::remove_all(folder_);
}

const Call& Command::call() {
  static const Call call = make_call({.seconds = 3, .sample_rate_hz = kRateHz});
  return call;
}

Command::Run Command::shell(const std::string& script) {
  const int status = run_in_shell(script);
  return {status, text_of("../stdout"), text_of("../stderr")};
}

Audio Command::output_of(const std::string& script, const std::string& piped_input) {
  fs::remove("out.wav");
  EXPECT_EQ(run_in_shell(script, piped_input), 0) << script << "\n" << text_of("../stderr");
  return load("out.wav");
}

Audio Command::output_of(const std::string& script) {
  fs::remove("out.wav");
  const Run run = shell(script);
  EXPECT_EQ(run.status, 0) << script << "\n" << run.err;
  return load("out.wav");
}

Signal Command::plain_output() {
  return output_of("cancel --far far.wav --mic mic.wav --out out.wav --causal").samples;
}

void Command::expect_refusal(const std::string& script, int status, const std::string& cause) {
  SCOPED_TRACE(script);
  save_bytes("out.wav", "earlier result");
  const auto before = files_here();
  const Run run = shell(script);
  EXPECT_EQ(run.status, status);
  EXPECT_TRUE(mentions(run.err, cause));
  EXPECT_EQ(bytes_of("out.wav"), "earlier result");
  EXPECT_EQ(files_here(), before);
}

}  // namespace unecho::testing::command_test
