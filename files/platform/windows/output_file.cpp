#include "platform/output_file.hpp"

#include <stdexcept>
#include <vector>

#include "platform/windows/win32.hpp"

namespace unecho::files {
namespace {

/// The file that writing to `path` would create or change, with no link on the way to it.
std::filesystem::path resolved(const std::filesystem::path& path, bool may_be_new = true) {
  const win32::Opened opened = win32::examine(path.native());
  if (!opened.handle) {
    // Cut as text, because not every std::filesystem understands \\?\.
    const std::wstring& text = path.native();
    const std::size_t name_at = text.rfind(L'\\') + 1;
    if (!may_be_new) {
      return path;
    }
    std::wstring folder = resolved(text.substr(0, name_at), false).native();
    return (folder.ends_with(L'\\') ? folder : folder + L'\\') + text.substr(name_at);
  }
  std::wstring text(GetFinalPathNameByHandleW(opened.handle.get(), nullptr, 0, 0) + 1, L'\0');
  text.resize(GetFinalPathNameByHandleW(opened.handle.get(), text.data(),
                                        static_cast<DWORD>(text.size()), 0));
  return text.empty() ? path : std::filesystem::path(text);  // some drives cannot tell
}

/// Who may use the file at `path`. Empty if there is none, or its file system has no such lists.
std::vector<char> access_list_of(const std::wstring& path) {
  DWORD bytes = 0;
  GetFileSecurityW(path.c_str(), DACL_SECURITY_INFORMATION, nullptr, 0, &bytes);
  std::vector<char> list(bytes);
  if (!GetFileSecurityW(path.c_str(), DACL_SECURITY_INFORMATION, list.data(), bytes, &bytes)) {
    list.clear();
  }
  return list;
}

/// Windows removes a file that is so marked however the program ends.
bool delete_on_close(HANDLE file, bool wanted) {
  FILE_DISPOSITION_INFO info{wanted};
  return SetFileInformationByHandle(file, FileDispositionInfo, &info, sizeof(info)) != 0;
}

}  // namespace

bool is_standard_output(const std::string& path) {
  const auto status = output_status(path);
  return status &&
         status->identity == output_status(kStandardStream).value_or(FileStatus{}).identity;
}

bool is_same_output(const std::string& path, const std::string& other) {
  const auto status = output_status(path);
  const auto other_status = output_status(other);
  if (status || other_status) {
    return status && other_status && status->identity == other_status->identity &&
           status->kind != FileStatus::Kind::kOther;
  }
  return CompareStringOrdinal(resolved(win32::full_path(path)).c_str(), -1,
                              resolved(win32::full_path(other)).c_str(), -1, TRUE) == CSTR_EQUAL;
}

OutputFile::OutputFile(const std::string& path, Content content)
    : file_(open_destination(path, content)) {}

OutputFile::~OutputFile() {
  if (!temporary_.empty() && !committed_) {
    DeleteFileW(win32::to_wide(temporary_).c_str());
  }
}

void OutputFile::commit() {
  if (temporary_.empty()) {
    return;
  }
  const std::wstring temporary = win32::to_wide(temporary_);
  const HANDLE handle = win32::handle_of(file_);
  delete_on_close(handle, false);
  // Some file systems report a full disk only now.
  if (!FlushFileBuffers(handle) ||
      !MoveFileExW(temporary.c_str(), target_.c_str(), MOVEFILE_REPLACE_EXISTING)) {
    const DWORD error = GetLastError();
    win32::throw_error("cannot write " + file_.name(), error);
  }
  committed_ = true;
}

File OutputFile::open_destination(const std::string& path, Content content) {
  if (is_standard_output(path)) {
    if (content == Content::kAudio && win32::is_console(STD_OUTPUT_HANDLE)) {
      throw std::runtime_error("will not write audio to a terminal: redirect or pipe the output");
    }
    return win32::standard_stream(STD_OUTPUT_HANDLE);
  }
  if (const auto earlier = output_status(path)) {
    // A file that is protected, or held by a player, is refused now and not after the work.
    const bool is_file = earlier->kind == FileStatus::Kind::kRegular;
    win32::Handle handle =
        win32::open_or_throw(path, is_file ? GENERIC_WRITE | DELETE : GENERIC_WRITE, OPEN_EXISTING,
                             "cannot write " + path);
    if (!is_file) {
      return win32::adopt(std::move(handle), path);
    }
  }
  return open_temporary(path);
}

File OutputFile::open_temporary(const std::string& path) {
  target_ = resolved(win32::full_path(path));
  const std::wstring& target = target_.native();
  const std::wstring temporary =
      target.substr(0, target.rfind(L'\\') + 1) + win32::random_name(L".unecho-");
  std::vector<char> access_list = access_list_of(target);
  SECURITY_ATTRIBUTES security{sizeof(SECURITY_ATTRIBUTES),
                               access_list.empty() ? nullptr : access_list.data(), FALSE};
  win32::Opened opened = win32::open(temporary, GENERIC_WRITE | DELETE, CREATE_NEW, 0, &security);
  if (!opened.handle) {
    win32::throw_error("cannot create " + path, opened.error);
  }
  delete_on_close(opened.handle.get(), true);
  temporary_ = win32::to_utf8(temporary);
  return win32::adopt(std::move(opened.handle), path);
}

}  // namespace unecho::files
