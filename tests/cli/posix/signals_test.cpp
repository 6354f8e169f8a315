#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "cli/command.hpp"
#include "platform/file.hpp"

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

/// Returns once the reader has taken `bytes` from the FIFO.
void feed(const files::File& fifo, const std::string& bytes) {
  fifo.write(bytes);
  for (int unread = 0; ioctl(fifo.descriptor(), FIONREAD, &unread) == 0 && unread > 0;) {
    usleep(1000);
  }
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
  for (const auto& [number, options] :
       {std::pair{SIGINT, ""}, {SIGTERM, ""}, {SIGHUP, ""}, {SIGINT, "--offline"}}) {
    const std::string start = std::string("--far far.wav ") + options;
    const Signal expected = output_of("cancel --mic mic.wav --out out.wav " + start).samples;
    save_bytes("out.wav", "earlier result");
    const auto before = files_here();
    const pid_t child = start_command(start + " --mic live");
    // A recorder that was to run for longer, and that keeps its pipe open.
    const files::File recorder(open("live", O_WRONLY), "live");
    feed(recorder, bytes_of("mic.wav").replace(40, 4, std::string("\0\0\0\1", 4)));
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

TEST_F(Command, KeepsAnEarlierFileWhenAPipeIsInterruptedBeforeItsAudio) {
  ASSERT_EQ(shell("mkfifo live").status, 0);
  save_bytes("out.wav", "earlier result");
  const pid_t child = start_command("--far far.wav --mic live");
  const files::File recorder(open("live", O_WRONLY), "live");
  feed(recorder, bytes_of("mic.wav").substr(0, kWavHeaderBytes));
  kill(child, SIGINT);
  const int status = wait_for(child);
  EXPECT_EQ(WEXITSTATUS(status), 1);
  EXPECT_TRUE(mentions(text_of("../stderr"), "live holds no audio"));
  EXPECT_EQ(bytes_of("out.wav"), "earlier result");
}

}  // namespace unecho::testing::command_test
