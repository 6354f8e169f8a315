#include <stdexcept>

#include "ffmpeg/codecs.hpp"
#include "ffmpeg/objects.hpp"

namespace unecho::files {
namespace {

class FfmpegEncoder final : public Encoder, av::Io {
 public:
  FfmpegEncoder(ByteWriter write, bool seekable) : write_(std::move(write)), seekable_(seekable) {}

  bool open(const Encoding& encoding) {
    AVIOContext* const io = start_io(true, seekable_, 0);
    for (const auto& [name, sample_format] : encoding.codecs) {
      const AVCodec* codec = avcodec_find_encoder_by_name(name.c_str());
      if (codec == nullptr) continue;
      codec_ = av::own(avcodec_alloc_context3(codec));
      codec_->sample_fmt = av_get_sample_fmt(sample_format.c_str());
      codec_->sample_rate = encoding.sample_rate_hz;
      codec_->time_base = {1, encoding.sample_rate_hz};
      codec_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER | AV_CODEC_FLAG_BITEXACT;
      codec_->ch_layout.nb_channels = encoding.channels;  // Beyond stereo, they get no places.
      if (encoding.channels <= 2) av_channel_layout_default(&codec_->ch_layout, encoding.channels);
      if (with_options(encoding, [&](auto** options) {
            return avcodec_open2(codec_.get(), codec, options);
          }) >= 0)
        break;
      codec_.reset();
    }
    if (!codec_) return false;
    AVFormatContext* format = nullptr;
    require(avformat_alloc_output_context2(&format, nullptr, encoding.muxer.c_str(), nullptr));
    format_.reset(format);
    format->pb = io;
    if (avformat_new_stream(format, nullptr) == nullptr) throw std::bad_alloc();
    require(avcodec_parameters_from_context(format->streams[0]->codecpar, codec_.get()));
    format->streams[0]->time_base = codec_->time_base;
    avio_write(io, reinterpret_cast<const std::uint8_t*>(encoding.preamble.data()),
               encoding.preamble.size());
    require(with_options(encoding,
                         [&](auto** options) { return avformat_write_header(format, options); }));
    avio_flush(io);
    SwrContext* converter = nullptr;
    require(swr_alloc_set_opts2(&converter, &codec_->ch_layout, codec_->sample_fmt,
                                codec_->sample_rate, &codec_->ch_layout, AV_SAMPLE_FMT_FLT,
                                codec_->sample_rate, 0, nullptr));
    converter_.reset(converter);
    require(swr_init(converter));
    return true;
  }

  void write(std::span<const float> samples) override {
    pending_.insert(pending_.end(), samples.begin(), samples.end());
    const std::size_t block = codec_->frame_size > 0
                                  ? codec_->frame_size * codec_->ch_layout.nb_channels
                                  : pending_.size();
    std::size_t done = 0;
    for (; block > 0 && done + block <= pending_.size(); done += block) {
      encode(std::span(pending_).subspan(done, block));
    }
    pending_.erase(pending_.begin(), pending_.begin() + done);
  }

  void finish(const std::string& preamble) override {
    if (!pending_.empty()) encode(pending_);
    send(nullptr);
    require(av_write_trailer(format_.get()));
    if (seekable_) write_(0, preamble);
  }

  /// Ends the file as if it held about `bytes` of PCM, of which only the last are written.
  void finish_at(std::int64_t bytes) {
    const int channels = codec_->ch_layout.nb_channels;
    const int frame_bytes = av_get_bits_per_sample(codec_->codec_id) / 8 * channels;
    require(av_new_packet(packet_.get(), 2 * frame_bytes));
    packet_->pts = packet_->dts = 0;
    packet_->duration = bytes / packet_->size * 2;
    avio_skip(format_->pb, (packet_->duration - 2) * frame_bytes);
    require(av_write_frame(format_.get(), packet_.get()));
    require(av_write_trailer(format_.get()));
  }

 private:
  std::size_t transfer(std::span<char> bytes) override {
    write_(position(), bytes);
    return bytes.size();
  }

  void require(int result) {
    if (check(result) == AVERROR(ENOMEM)) throw std::bad_alloc();
    if (result < 0) throw std::runtime_error("cannot encode the output: " + av::reason(result));
  }

  static int with_options(const Encoding& encoding,
                          const std::function<int(AVDictionary**)>& call) {
    AVDictionary* options = nullptr;
    for (const auto& [name, value] : encoding.options) {
      av_dict_set(&options, name.c_str(), value.c_str(), 0);
    }
    const int result = call(&options);
    av_dict_free(&options);
    return result;
  }

  void encode(std::span<const float> samples) {
    const av::Owned<AVFrame> frame = av::own(av_frame_alloc());
    frame->format = codec_->sample_fmt;
    frame->nb_samples = samples.size() / codec_->ch_layout.nb_channels;
    frame->pts = std::exchange(frames_, frames_ + frame->nb_samples);
    require(av_channel_layout_copy(&frame->ch_layout, &codec_->ch_layout));
    require(av_frame_get_buffer(frame.get(), 0));
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(samples.data());
    require(swr_convert(converter_.get(), frame->extended_data, frame->nb_samples, &bytes,
                        frame->nb_samples));
    send(frame.get());
  }

  void send(const AVFrame* frame) {
    require(avcodec_send_frame(codec_.get(), frame));
    for (int got = 0;
         (got = avcodec_receive_packet(codec_.get(), packet_.get())) != AVERROR(EAGAIN) &&
         got != AVERROR_EOF;) {
      require(got);
      av_packet_rescale_ts(packet_.get(), codec_->time_base, format_->streams[0]->time_base);
      require(av_write_frame(format_.get(), packet_.get()));
    }
  }

  ByteWriter write_;
  bool seekable_;
  av::Owned<AVCodecContext> codec_;
  av::Owned<AVFormatContext> format_;
  av::Owned<SwrContext> converter_;
  av::Owned<AVPacket> packet_ = av::own(av_packet_alloc());
  std::vector<float> pending_;
  std::int64_t frames_ = 0;
};

}  // namespace

std::unique_ptr<Encoder> ffmpeg_encoder(const Encoding& encoding, ByteWriter write, bool seekable) {
  if (encoding.announced_bytes > 0) {  // A trial run of the muxer gives a header with that size.
    std::string header;
    FfmpegEncoder trial(
        [&header](std::size_t offset, auto bytes) {
          if (header.empty() || offset < header.size())
            header.replace(offset, bytes.size(), bytes.data(), bytes.size());
        },
        true);
    if (!trial.open(encoding)) return nullptr;
    trial.finish_at(encoding.announced_bytes);
    // It takes the place of the real one, which a file gets at its end, and a pipe never.
    write = [write, seekable, header, end = std::int64_t{0}](std::int64_t offset,
                                                             std::span<const char> bytes) mutable {
      if (seekable || offset == end) write(offset, end == 0 ? header : bytes);
      end = std::max(end, offset + std::ssize(bytes));
    };
    seekable = true;
  }
  auto encoder = std::make_unique<FfmpegEncoder>(std::move(write), seekable);
  return encoder->open(encoding) ? std::move(encoder) : nullptr;
}

}  // namespace unecho::files
