#include "file.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>
#include <stdexcept>

#include "ffmpeg/codecs.hpp"

namespace unecho::cli {
namespace {

using Kind = os::Status::Kind;

/// The most that a pipe can be made to hold on Linux.
constexpr std::int64_t kMaxBytesInPipe = 1 << 20;
/// Far and mic may share a pipe, and FFmpeg looks at up to 5 MB to find its tracks.
constexpr std::int64_t kWindowBytes = 8 << 20;
constexpr std::int64_t kBlockBytes = 1 << 16;

std::size_t read_or_throw(int descriptor, std::span<char> bytes, std::optional<std::int64_t> offset,
                          const std::string& name) {
  const std::int64_t count = os::read(descriptor, bytes, offset);
  if (count < 0) throw_errno("cannot read " + name);
  return count;
}

[[noreturn]] void throw_pipe_too_long(const std::string& name) {
  throw std::runtime_error("cannot read " + name + " from a pipe: save it to a file first");
}

}  // namespace

void throw_errno(const std::string& what) {
  throw std::runtime_error(what + ": " + std::strerror(errno));
}

std::optional<os::Status> status_of(const std::string& path, int standard_stream) {
  return path == kStandardStream ? os::status(standard_stream) : os::status(path);
}

bool is_standard_output(const std::string& path) {
  const auto status = status_of(path, os::kStandardOutput),
             standard = os::status(os::kStandardOutput);
  return path == kStandardStream || (status && standard && status->identity == standard->identity);
}

OutputFile::OutputFile(const std::string& path) : name_(path) {
  if (is_standard_output(path)) {
    name_ = "standard output";
    descriptor_ = os::kStandardOutput;
    return;
  }
  // A file that is protected, or that a player holds on Windows, is refused now, not after the
  // work.
  descriptor_ = os::open(path, true);
  if (descriptor_ < 0 && errno != ENOENT) throw_errno("cannot write " + name_);
  if (descriptor_ >= 0) {
    if (os::status(descriptor_).value().kind != Kind::kRegular) return;
    os::close(descriptor_);
  }
  target_ = os::resolve(path);
  create_draft(target_.substr(
      0, target_.find_last_of(static_cast<char>(std::filesystem::path::preferred_separator))));
}

OutputFile::OutputFile() {
  const std::u8string folder = std::filesystem::temp_directory_path().u8string();
  name_ = "a temporary file in " + std::string(folder.begin(), folder.end());
  create_draft({folder.begin(), folder.end()});
  os::remove_draft(std::exchange(draft_, ""));
}

void OutputFile::create_draft(const std::string& folder) {
  std::random_device random;
  draft_ = folder + static_cast<char>(std::filesystem::path::preferred_separator) + ".unecho-" +
           std::to_string(std::uint64_t{random()} << 32 | random());
  descriptor_ = os::create_draft(draft_, target_);
  if (descriptor_ < 0) throw_errno("cannot write " + name_);
  seekable_ = true;
}

OutputFile::~OutputFile() {
  if (descriptor_ != os::kStandardOutput) os::close(descriptor_);
  if (!draft_.empty()) os::remove_draft(draft_);
}

void OutputFile::write(std::span<const char> bytes, std::optional<std::int64_t> offset) {
  for (std::int64_t done = 0, count = 0; done < std::ssize(bytes); done += count) {
    count = os::write(descriptor_, bytes.subspan(done),
                      offset && seekable_ ? std::optional(*offset + done) : std::nullopt);
    if (count < 0) throw_errno("cannot write " + name_);
  }
}

void OutputFile::copy_to(OutputFile& other) const {
  std::vector<char> block(kBlockBytes);
  std::size_t at = 0;
  while (const std::size_t count = read_or_throw(descriptor_, block, at, name_)) {
    other.write(std::span(block).first(count));
    at += count;
  }
}

void OutputFile::commit() {
  if (!draft_.empty() && !os::publish(descriptor_, draft_, target_)) {
    throw_errno("cannot write " + name_);
  }
  draft_.clear();
}

InputFile::InputFile(const std::string& path)
    : descriptor_(path == kStandardStream ? os::kStandardInput : os::open(path, false)) {
  name = path == kStandardStream ? "standard input" : path;
  const auto status = descriptor_ < 0 ? std::nullopt : os::status(descriptor_);
  if (!status) throw_errno("cannot open " + name);
  if (os::is_terminal(descriptor_)) throw std::runtime_error(name + " is a terminal, not audio");
  piped = status->kind != Kind::kRegular;
  if (piped) {
    window_.resize(kWindowBytes);
  } else {
    size = status->size;
  }
}

InputFile::~InputFile() { os::close(descriptor_); }

std::unique_ptr<files::Decoder> InputFile::decode(int track,
                                                  const std::optional<files::RawFormat>& raw,
                                                  bool to_the_end) {
  return files::ffmpeg_decoder(*this, track, raw, to_the_end);
}

std::size_t InputFile::read(std::int64_t offset, std::span<char> bytes) {
  while (!size && received_ <= offset && received_ < last_byte_) receive();
  if (offset < 0 || offset >= end()) return 0;
  if (size || copy_)
    return read_or_throw(copy_ ? copy_->descriptor() : descriptor_, bytes, offset, name);
  if (offset < received_ - kWindowBytes) throw_pipe_too_long(name);
  const std::int64_t at = offset % kWindowBytes;
  const auto count =
      std::min<std::int64_t>({std::ssize(bytes), received_ - offset, kWindowBytes - at});
  std::copy_n(&window_[at], count, bytes.begin());
  return count;
}

void InputFile::receive() {
  const std::int64_t at = received_ % kWindowBytes;
  const std::size_t count = read_or_throw(
      descriptor_, std::span(window_).subspan(at, std::min(kBlockBytes, kWindowBytes - at)), {},
      name);
  if (copy_) copy_->write(std::span(window_).subspan(at, count));
  received_ += count;
  if (count == 0) last_byte_ = received_;
  // A writer that never pauses is cut off too.
  if (os::was_interrupted()) last_byte_ = std::min(last_byte_, received_ + kMaxBytesInPipe);
}

void InputFile::keep_all() {
  if (size || copy_) return;
  if (received_ > kWindowBytes) throw_pipe_too_long(name);
  copy_ = std::make_unique<OutputFile>();
  copy_->write(std::span(window_).first(received_));
}

void InputFile::make_seekable() {
  if (size) return;
  keep_all();
  while (received_ < last_byte_) receive();
  size = received_;
  window_ = std::vector<char>();
}

bool InputFile::stop_waiting() {
  if (piped) os::end_pipes();
  return piped && os::was_interrupted();
}

}  // namespace unecho::cli
