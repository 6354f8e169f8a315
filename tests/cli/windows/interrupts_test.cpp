// A recording that comes through a named pipe, and how it ends.
#include "cli/command.hpp"
#include "cli/windows/win32.hpp"

namespace unecho::testing::command_test {

/// The command, writing out.wav from a recorder that has sent `bytes` and keeps its pipe open.
class LiveCommand {
 public:
  explicit LiveCommand(const std::string& bytes) {
    const std::wstring pipe = LR"(\\.\pipe\unecho-test-)" + std::to_wstring(GetCurrentProcessId());
    recorder_.reset(CreateNamedPipeW(pipe.c_str(), PIPE_ACCESS_OUTBOUND, 0, 1, 0, 0, 0, nullptr));
    // It runs in another folder, which its console may hold for longer than the test lasts.
    const auto here = [](const char* name) { return L'"' + fs::absolute(name).wstring() + L'"'; };
    std::wstring line = L"unecho cancel --quiet --far " + here("far.wav") + L" --out " +
                        here("out.wav") + L" --mic " + pipe;
    STARTUPINFOW startup{};
    startup.cb = sizeof(startup);
    PROCESS_INFORMATION process{};
    SetConsoleCtrlHandler(nullptr, FALSE);  // or it would inherit deafness to Ctrl-C
    if (!CreateProcessW(nullptr, line.data(), nullptr, nullptr, FALSE, CREATE_NO_WINDOW, nullptr,
                        fs::temp_directory_path().c_str(), &startup, &process)) {
      throw std::runtime_error("cannot run unecho");
    }
    CloseHandle(process.hThread);
    process_.reset(process.hProcess);
    ConnectNamedPipe(recorder_.get(), nullptr);
    send(bytes);
  }

  void send(const std::string& bytes) {
    DWORD count = 0;
    WriteFile(recorder_.get(), bytes.data(), static_cast<DWORD>(bytes.size()), &count, nullptr);
    FlushFileBuffers(recorder_.get());  // returns once all has been read
  }

  void close_pipe() { recorder_.reset(); }
  /// In the command's own hidden console, which nothing else shares.
  [[nodiscard]] bool press_ctrl_c() {
    FreeConsole();
    return AttachConsole(GetProcessId(process_.get())) && SetConsoleCtrlHandler(nullptr, TRUE) &&
           GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0);
  }

  void kill() { TerminateProcess(process_.get(), 9); }

  DWORD exit_status() {
    DWORD status = 0;
    WaitForSingleObject(process_.get(), 30'000);
    GetExitCodeProcess(process_.get(), &status);
    kill();
    process_.reset();
    return status;
  }

 private:
  Handle recorder_;
  Handle process_;
};

/// From a recorder that was to run for longer.
std::string unfinished_recording() {
  return bytes_of("mic.wav").replace(40, 4, std::string("\0\0\0\1", 4));
}

TEST_F(Command, ReadsANamedPipeToItsEnd) {
  const Signal expected = plain_output();
  fs::remove("out.wav");
  LiveCommand command(unfinished_recording());
  command.close_pipe();
  EXPECT_EQ(command.exit_status(), 0U);
  EXPECT_EQ(load("out.wav").samples, expected);
}

TEST_F(Command, KeepsARecordingFromAPipeWhenItIsInterrupted) {
  const Signal expected = plain_output();
  save_bytes("out.wav", "earlier result");
  LiveCommand command(unfinished_recording());
  ASSERT_TRUE(command.press_ctrl_c());
  EXPECT_EQ(command.exit_status(), 0U);
  EXPECT_EQ(load("out.wav").samples, expected);
}

TEST_F(Command, KeepsARecordingFromAPipeUnderItsNameWhenItIsKilled) {
  save_bytes("out.wav", "earlier result");
  const auto before = files_here();
  LiveCommand command(unfinished_recording());
  command.send(std::string(2, '\0'));  // which it reads once it has written what came before
  command.kill();
  EXPECT_EQ(command.exit_status(), 9U);
  EXPECT_EQ(files_here(), before);
  EXPECT_GT(load("out.wav").samples.size(), call().mic.size() - kRateHz / 5);
}

TEST_F(Command, LeavesNoPartialFileWhenItIsKilledBeforeAnyAudio) {
  save_bytes("out.wav", "earlier result");
  const auto before = files_here();
  LiveCommand command(unfinished_recording().substr(0, kWavHeaderBytes));
  command.kill();
  EXPECT_EQ(command.exit_status(), 9U);
  EXPECT_EQ(files_here(), before);
  EXPECT_EQ(bytes_of("out.wav"), "earlier result");
}

}  // namespace unecho::testing::command_test
