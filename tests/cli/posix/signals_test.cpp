#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "cli/command.hpp"

namespace unecho::testing::command_test {

/// Starts the command with `options`, to write out.wav.
pid_t start_command(const std::string& options) {
  const std::string line =
      "exec '" UNECHO_COMMAND "' cancel --quiet --out out.wav 2>../stderr " + options;
  const pid_t child = fork();
  if (child == 0) {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      std::signal(number, SIG_DFL);
    }
    execl("/bin/sh", "sh", "-c", line.c_str(), nullptr);
    _exit(1);
  }
  return child;
}

int wait_for(pid_t child) {
  int status = 0;
  waitpid(child, &status, 0);
  return status;
}

/// Writes to the FIFO "live", and keeps it open.
class Recorder {
 public:
  Recorder() = default;
  ~Recorder() { close(fifo_); }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  /// Returns once the reader has taken `bytes`.
  void feed(const std::string& bytes) const {
    ASSERT_EQ(write(fifo_, bytes.data(), bytes.size()), std::ssize(bytes));
    for (int unread = 0; ioctl(fifo_, FIONREAD, &unread) == 0 && unread > 0;) usleep(1000);
  }

 private:
  int fifo_ = open("live", O_WRONLY);
};

/// From a recorder that was to run for longer.
std::string unfinished_wav() {
  return bytes_of("mic.wav").replace(40, 4, std::string("\0\0\0\1", 4));
}

/// Gives up after ten seconds.
bool grows_to(const std::string& path, std::size_t bytes) {
  for (int waited_ms = 0; bytes_of(path).size() < bytes && waited_ms < 10'000; waited_ms += 5) {
    usleep(5000);
  }
  return bytes_of(path).size() >= bytes;
}

TEST_F(Command, LeavesNoPartialFileWhenItIsInterruptedInAFile) {
  ASSERT_EQ(shell("mkfifo slow").status, 0);
  save_bytes("out.wav", "earlier result");
  const auto before = files_here();
  for (const int number : {SIGINT, SIGTERM}) {
    const pid_t child =
        start_command("--far slow --far-raw s16le:8000 --mic mic.wav --dump dump.csv");
    const std::ofstream held_open("slow");
    while (files_here().size() < before.size() + 2) {
      usleep(1000);
    }
    kill(child, number);
    const int status = wait_for(child);
    EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == number);
    EXPECT_EQ(files_here(), before);
    EXPECT_EQ(bytes_of("out.wav"), "earlier result");
  }
}

TEST_F(Command, KeepsARecordingFromAPipeWhenItIsInterrupted) {
  ASSERT_EQ(shell("mkfifo live").status, 0);
  for (const auto& [number, options] : {std::pair{SIGINT, "--causal"},
                                        {SIGTERM, "--causal"},
                                        {SIGHUP, "--causal"},
                                        {SIGINT, "--offline"}}) {
    const std::string start = std::string("--far far.wav ") + options;
    const Signal expected = output_of("cancel --mic mic.wav --out out.wav " + start).samples;
    save_bytes("out.wav", "earlier result");
    const auto before = files_here();
    const pid_t child = start_command(start + " --mic live");
    const Recorder recorder;
    recorder.feed(unfinished_wav());
    kill(child, number);
    kill(child, number);  // as `timeout` does
    EXPECT_EQ(wait_for(child), 0) << number << options;
    EXPECT_EQ(text_of("../stderr"), "");
    EXPECT_EQ(files_here(), before);
    const Audio out = load("out.wav");
    EXPECT_EQ(out.format, kWav16);
    EXPECT_EQ(out.samples, expected);
  }
}

TEST_F(Command, KeepsARecordingFromAPipeUnderItsNameWhenItIsKilled) {
  const Signal expected = plain_output();
  ASSERT_EQ(shell("mkfifo live").status, 0);
  const auto before = files_here();
  fs::remove("out.wav");
  const pid_t child = start_command("--far far.wav --mic live");
  const Recorder recorder;
  recorder.feed(unfinished_wav());
  EXPECT_TRUE(grows_to("out.wav", 2 * (expected.size() - kRateHz / 10)));
  kill(child, SIGKILL);
  wait_for(child);
  EXPECT_EQ(files_here(), before);
  const Signal kept = load("out.wav").samples;
  ASSERT_GT(kept.size(), expected.size() - kRateHz / 5);
  EXPECT_EQ(kept, Signal(expected.begin(), expected.begin() + kept.size()));
}

TEST_F(Command, HoldsBackLittleOfAPipeWithLowLatency) {
  constexpr std::size_t kHeldBackMs = 10;
  ASSERT_EQ(shell("mkfifo live").status, 0);
  save("both.wav", {interleaved({call().mic, call().far}), kWav16, 2});
  const std::string wav = bytes_of("both.wav");
  constexpr std::size_t kFramesPerMs = kRateHz / 1000;
  for (const std::string raw : {"", " --mic-raw s16le:8000:2 --far-raw s16le:8000:2"}) {
    fs::remove("out.wav");
    const pid_t child = start_command(
        "--far live --far-channels 2 --mic live --mic-channels 1 --low-latency --out-type raw" +
        raw);
    const Recorder recorder;
    recorder.feed(wav.substr(0, raw.empty() ? kWavHeaderBytes : 0));
    constexpr std::size_t kStepMs = 47;
    for (std::size_t sent_ms = 0; sent_ms < 400 && !HasFailure(); sent_ms += kStepMs) {
      recorder.feed(
          wav.substr(kWavHeaderBytes + 4 * kFramesPerMs * sent_ms, 4 * kFramesPerMs * kStepMs));
      EXPECT_TRUE(grows_to("out.wav", 2 * kFramesPerMs * (sent_ms + kStepMs - kHeldBackMs)))
          << sent_ms << raw;
    }
    kill(child, SIGKILL);
    wait_for(child);
  }
}

TEST_F(Command, KeepsAnEarlierFileWhenAPipeIsInterruptedBeforeItsAudio) {
  ASSERT_EQ(shell("mkfifo live").status, 0);
  save_bytes("out.wav", "earlier result");
  const pid_t child = start_command("--far far.wav --mic live");
  const Recorder recorder;
  recorder.feed(bytes_of("mic.wav").substr(0, kWavHeaderBytes));
  kill(child, SIGINT);
  const int status = wait_for(child);
  EXPECT_EQ(WEXITSTATUS(status), 1);
  EXPECT_TRUE(mentions(text_of("../stderr"), "live holds no audio"));
  EXPECT_EQ(bytes_of("out.wav"), "earlier result");
}

}  // namespace unecho::testing::command_test
