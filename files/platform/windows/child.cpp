#include "platform/child.hpp"

#include <array>

#include "platform/windows/win32.hpp"

namespace unecho::files {
namespace {

/// The longest path, and the longest value of a variable.
constexpr DWORD kMaxText = 32768;

/// Empty if it is not in PATH. Windows itself would first try the working folder, among the audio.
std::wstring find_program(const std::string& name) {
  std::wstring folders(kMaxText, L'\0');
  folders.resize(GetEnvironmentVariableW(L"PATH", folders.data(), kMaxText));
  if (folders.empty()) {
    return {};
  }
  std::wstring path(kMaxText, L'\0');
  path.resize(SearchPathW(folders.c_str(), win32::to_wide(name).c_str(), L".exe", kMaxText,
                          path.data(), nullptr));
  return path;
}

std::wstring command_line(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) {
    line += '"' + word + "\" ";
  }
  return win32::to_wide(line);
}

void check(BOOL succeeded, const std::string& failure) {
  if (!succeeded) {
    win32::throw_error(failure, GetLastError());
  }
}

/// `file` again, with a position of its own.
win32::Handle reopened(const File& file, DWORD access, const std::string& failure) {
  win32::Opened opened(ReOpenFile(win32::handle_of(file), access, win32::kShareAll, 0));
  if (!opened.handle) {
    win32::throw_error(failure, opened.error);
  }
  return std::move(opened.handle);
}

/// Starts `program` with these standard streams, and with no other handle of this process.
HANDLE spawn(const std::wstring& program, std::wstring line, std::array<HANDLE, 3> streams,
             const std::string& failure) {
  for (const HANDLE stream : streams) {
    check(SetHandleInformation(stream, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT), failure);
  }
  SIZE_T bytes = 0;
  InitializeProcThreadAttributeList(nullptr, 1, 0, &bytes);
  std::vector<char> attributes(bytes);
  STARTUPINFOEXW startup{};
  startup.StartupInfo.cb = sizeof(startup);
  startup.StartupInfo.dwFlags = STARTF_USESTDHANDLES;
  startup.StartupInfo.hStdInput = streams[0];
  startup.StartupInfo.hStdOutput = streams[1];
  startup.StartupInfo.hStdError = streams[2];
  startup.lpAttributeList = reinterpret_cast<LPPROC_THREAD_ATTRIBUTE_LIST>(attributes.data());
  check(InitializeProcThreadAttributeList(startup.lpAttributeList, 1, 0, &bytes), failure);
  const std::unique_ptr<_PROC_THREAD_ATTRIBUTE_LIST, decltype(&DeleteProcThreadAttributeList)>
      owner(startup.lpAttributeList, &DeleteProcThreadAttributeList);
  check(UpdateProcThreadAttribute(startup.lpAttributeList, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST,
                                  streams.data(), sizeof(streams), nullptr, nullptr),
        failure);
  PROCESS_INFORMATION process{};
  check(CreateProcessW(program.c_str(), line.data(), nullptr, nullptr, TRUE,
                       EXTENDED_STARTUPINFO_PRESENT | DETACHED_PROCESS, nullptr, nullptr,
                       &startup.StartupInfo, &process),
        failure);
  CloseHandle(process.hThread);
  return process.hProcess;
}

}  // namespace

const char* const Child::kInputPath = nullptr;

std::unique_ptr<Child> Child::start(std::vector<std::string> words, const File& input,
                                    const File& log) {
  const std::wstring program = find_program(words[0]);
  if (program.empty()) {
    return nullptr;
  }
  const std::string failure = "cannot run " + words[0];
  constexpr DWORD kPipeBytes = 1 << 16;
  HANDLE reading = nullptr;
  HANDLE writing = nullptr;
  check(CreatePipe(&reading, &writing, nullptr, kPipeBytes), failure);
  const win32::Handle its_output(writing);
  std::unique_ptr<Child> child(
      new Child(win32::adopt(win32::Handle(reading), "the output of " + words[0])));
  const win32::Handle its_input = reopened(input, GENERIC_READ, failure);
  const win32::Handle its_log = reopened(log, GENERIC_WRITE, failure);
  child->process_ = reinterpret_cast<std::intptr_t>(spawn(
      program, command_line(words), {its_input.get(), its_output.get(), its_log.get()}, failure));
  return child;
}

Child::~Child() {
  if (process_ != 0) {
    TerminateProcess(reinterpret_cast<HANDLE>(process_), 1);
    wait();
  }
}

std::optional<int> Child::wait() {
  if (const win32::Handle process{reinterpret_cast<HANDLE>(std::exchange(process_, 0))}) {
    WaitForSingleObject(process.get(), INFINITE);
    // A crash leaves a status of the form 0xCxxxxxxx.
    if (DWORD status = 0; GetExitCodeProcess(process.get(), &status) && status >> 28 != 0xC) {
      exit_status_ = static_cast<int>(status);
    }
  }
  return exit_status_;
}

}  // namespace unecho::files
