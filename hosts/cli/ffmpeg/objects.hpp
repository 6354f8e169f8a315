// Ownership of FFmpeg's objects, and its input and output through our own functions.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/parseutils.h>
#include <libswresample/swresample.h>
}

#include <array>
#include <exception>
#include <memory>
#include <new>
#include <span>
#include <string>

namespace unecho::files::av {

struct Free {
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVCodecParameters* parameters) const { avcodec_parameters_free(&parameters); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(SwrContext* converter) const { swr_free(&converter); }
  void operator()(AVFormatContext* format) const {
    format->iformat != nullptr ? avformat_close_input(&format) : avformat_free_context(format);
  }
  void operator()(AVIOContext* io) const {
    av_free(io->buffer);
    avio_context_free(&io);
  }
};

template <typename Object>
using Owned = std::unique_ptr<Object, Free>;

template <typename Object>
Owned<Object> own(Object* made) {
  if (made == nullptr) throw std::bad_alloc();
  return Owned<Object>(made);
}

inline std::string reason(int error) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> words{};
  return av_make_error_string(words.data(), words.size(), error);
}

/// Leads FFmpeg's reads or writes to `transfer`, whose exceptions `check` throws later.
class Io {
 public:
  virtual ~Io() = default;

 protected:
  /// `size` is zero if it is unknown.
  AVIOContext* start_io(bool writes, bool seekable, std::int64_t size) {
    constexpr int kBufferBytes = 1 << 16;
    av_log_set_level(AV_LOG_QUIET);                                 // Only return codes count.
    const auto on_bytes = [](void* self, auto* bytes, int count) {  // const from FFmpeg 7 on
      Io& io = *static_cast<Io*>(self);
      try {
        count = io.transfer({reinterpret_cast<char*>(const_cast<std::uint8_t*>(bytes)),
                             static_cast<std::size_t>(count)});
      } catch (...) {
        io.thrown_ = std::current_exception();
        return AVERROR(EIO);
      }
      io.position_ += count;
      return count > 0 ? count : AVERROR_EOF;
    };
    const auto on_seek = [](void* self, std::int64_t offset, int whence) -> std::int64_t {
      Io& io = *static_cast<Io*>(self);
      if (whence == AVSEEK_SIZE) return io.size_;
      return whence == SEEK_SET && io.io_->seekable != 0 ? io.position_ = offset : AVERROR(ESPIPE);
    };
    io_ = own(avio_alloc_context(static_cast<std::uint8_t*>(av_malloc(kBufferBytes)), kBufferBytes,
                                 writes, this, on_bytes, on_bytes, on_seek));
    if (io_->buffer == nullptr) throw std::bad_alloc();
    io_->seekable = seekable ? AVIO_SEEKABLE_NORMAL : 0;
    position_ = 0;
    size_ = size;
    return io_.get();
  }

  /// Reads or writes at position(), and returns the number of bytes.
  virtual std::size_t transfer(std::span<char> bytes) = 0;
  [[nodiscard]] std::int64_t position() const { return position_; }

  /// Returns `result`, unless a transfer has failed.
  int check(int result) {
    if (thrown_) std::rethrow_exception(thrown_);
    return result;
  }

 private:
  Owned<AVIOContext> io_;
  std::int64_t position_ = 0, size_ = 0;
  std::exception_ptr thrown_;
};

}  // namespace unecho::files::av
