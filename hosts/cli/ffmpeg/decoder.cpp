#include <algorithm>
#include <stdexcept>

#include "ffmpeg/codecs.hpp"
#include "ffmpeg/objects.hpp"

namespace unecho::files {
namespace {

constexpr std::int64_t kEndless = INT64_MAX / 2;
constexpr std::int64_t kPcmPacketBytes = 1 << 14;
constexpr std::int64_t kMaxHeaderBytes = 1 << 20;
/// sox and arecord announce about 2 GiB when they do not know the length.
constexpr std::int64_t kUnsetWavBytes = 0x7FFF0000;

class FfmpegDecoder final : public Decoder, av::Io {
 public:
  FfmpegDecoder(Input& input, int track, const std::optional<RawFormat>& raw, bool to_the_end)
      : input_(input) {
    if (const int error = raw ? open_raw(*raw) : open_track(track, to_the_end); error < 0) {
      header.refusal =
          error == AVERROR_DECODER_NOT_FOUND ? "this FFmpeg lacks its codec" : av::reason(error);
    }
  }

  std::optional<Block> next() override {
    for (;;) {
      const int got = avcodec_receive_frame(codec_.get(), frame_.get());
      if (got >= 0) return convert();
      if (got != AVERROR(EAGAIN)) return got == AVERROR_EOF || ended_ ? std::nullopt : failed(got);
      int error =
          check(pcm_frame_bytes_ > 0 ? read_pcm() : av_read_frame(format_.get(), packet_.get()));
      if (error < 0) {
        ended_ = true;
        avcodec_send_packet(codec_.get(), nullptr);
      } else if (packet_->size > 0 &&
                 (stream_ == nullptr || packet_->stream_index == stream_->index)) {
        error = avcodec_send_packet(codec_.get(), packet_.get());
      }
      av_packet_unref(packet_.get());
      if (error < 0 && error != AVERROR_EOF) return failed(error);
    }
  }

 private:
  std::size_t transfer(std::span<char> bytes) override {
    return position() < at_hand_ ? input_.read(position(), bytes) : 0;
  }

  static std::optional<Block> failed(int error) {
    if (error == AVERROR(ENOMEM)) throw std::bad_alloc();
    return Block{.damaged = true};
  }

  int open_format(const char* name, bool to_the_end, std::int64_t size) {
    format_.reset();
    // If it could seek, it would search all that follows the announced end for chunks.
    AVIOContext* const io = start_io(false, input_.size && !to_the_end, size);
    AVFormatContext* format = av::own(avformat_alloc_context()).release();
    format->pb = io;
    AVDictionary* options = nullptr;
    av_dict_set(&options, "protocol_whitelist", "none", 0);
    av_dict_set_int(&options, "ignore_length", to_the_end, 0);
    const int error =
        avformat_open_input(&format, "", name ? av_find_input_format(name) : nullptr, &options);
    av_dict_free(&options);
    format_.reset(format);
    return check(error);
  }

  /// On its own, FFmpeg would wait for 64 KiB behind the header. So it gets only what has come.
  bool open_piped_wav() {
    std::string more(kPcmPacketBytes, '\0');
    bool opened = false;
    at_hand_ = 0;
    for (std::size_t count = 1; !opened && count > 0 && at_hand_ < kMaxHeaderBytes;) {
      at_hand_ += count = input_.read(at_hand_, more);
      opened = open_format("wav", false, kEndless) >= 0;
    }
    at_hand_ = kEndless;
    if (!opened) return false;
    const AVStream& stream = *format_->streams[0];
    const int frame_bytes = av_get_exact_bits_per_sample(stream.codecpar->codec_id) / 8 *
                            stream.codecpar->ch_layout.nb_channels;
    pcm_at_ = avio_tell(format_->pb);
    if (frame_bytes > 0 && stream.duration > 0 && stream.duration < kUnsetWavBytes / frame_bytes) {
      pcm_end_ = pcm_at_ + stream.duration * frame_bytes;
      header.duration_s = stream.duration * av_q2d(stream.time_base);
    }
    return (pcm_frame_bytes_ = frame_bytes) > 0;
  }

  /// A finished MP4 or CAF file may have its index behind its audio. One that still grows cannot.
  bool index_comes_first() {
    at_hand_ = kMaxHeaderBytes;
    bool first = open_format(nullptr, false, 0) >= 0;
    at_hand_ = kEndless;
    for (unsigned i = 0; first && i < format_->nb_streams; ++i) {
      const AVIndexEntry* entry = avformat_index_get_entry(format_->streams[i], 0);
      first = entry == nullptr || entry->pos >= avio_tell(format_->pb);
    }
    return first;
  }

  int open_track(int track, bool to_the_end) {
    const std::string head = input_.bytes_at(0, 8);
    if (!input_.size && (head.ends_with("ftyp") || head.starts_with("caff")) &&
        !index_comes_first()) {
      input_.make_seekable();
    }
    if (input_.size || !(head.starts_with("RIFF") || head.starts_with("RF64")) ||
        !open_piped_wav()) {
      int error = open_format(nullptr, to_the_end, input_.size.value_or(0));
      if (error >= 0) error = check(avformat_find_stream_info(format_.get(), nullptr));
      if (error < 0) return error;
    }
    for (AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
      if (stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO) {
        if (std::ssize(header.track_channels) == track) stream_ = stream;
        header.track_channels.push_back(stream->codecpar->ch_layout.nb_channels);
      }
      if (stream != stream_) stream->discard = AVDISCARD_ALL;
    }
    if (stream_ == nullptr) return 0;
    if (pcm_frame_bytes_ == 0) read_duration();
    return open_codec(*stream_->codecpar);
  }

  void read_duration() {
    const bool own = stream_->duration > 0, alone = format_->nb_streams == 1;
    header.duration_s = own ? stream_->duration * av_q2d(stream_->time_base)
                            : std::max(0.0, format_->duration / double{AV_TIME_BASE});
    header.estimated =
        format_->duration_estimation_method == AVFMT_DURATION_FROM_BITRATE || !(own || alone);
    header.bit_rate = alone ? stream_->codecpar->bit_rate : 0;
    // Matroska has a track's length in a tag, and CAF has that of PCM as a count.
    const AVDictionaryEntry* tag = av_dict_get(stream_->metadata, "DURATION", nullptr, 0);
    if (std::int64_t us = 0; !own && !alone && tag && av_parse_time(&us, tag->value, 1) == 0) {
      header.duration_s = us / double{AV_TIME_BASE};
      header.estimated = false;
    } else if (format_->iformat == av_find_input_format("caf") && header.estimated &&
               stream_->nb_frames > 0) {
      header.duration_s = stream_->nb_frames * av_q2d(stream_->time_base);
      header.estimated = false;
    }
  }

  int open_raw(const RawFormat& raw) {
    const AVCodec* codec = avcodec_find_decoder_by_name(raw.codec.c_str());
    const av::Owned<AVCodecParameters> parameters = av::own(avcodec_parameters_alloc());
    parameters->codec_type = AVMEDIA_TYPE_AUDIO;
    parameters->codec_id = codec != nullptr ? codec->id : AV_CODEC_ID_NONE;
    parameters->sample_rate = raw.sample_rate_hz;
    parameters->ch_layout.nb_channels = raw.channels;
    header.track_channels = {raw.channels};
    pcm_frame_bytes_ =
        std::int64_t{av_get_bits_per_sample(parameters->codec_id)} / 8 * raw.channels;
    const int error = open_codec(*parameters);
    if (error >= 0) {
      header.duration_s = 1.0 * input_.size.value_or(0) / pcm_frame_bytes_ / raw.sample_rate_hz;
    }
    return error;
  }

  int open_codec(const AVCodecParameters& parameters) {
    const AVCodec* codec = avcodec_find_decoder(parameters.codec_id);
    if (codec == nullptr) return AVERROR_DECODER_NOT_FOUND;
    if (parameters.sample_rate < 1 || parameters.ch_layout.nb_channels < 1) {
      return AVERROR_INVALIDDATA;
    }
    codec_ = av::own(avcodec_alloc_context3(codec));
    int error = avcodec_parameters_to_context(codec_.get(), &parameters);
    if (stream_ != nullptr) codec_->pkt_timebase = stream_->time_base;
    if (error >= 0) error = avcodec_open2(codec_.get(), codec, nullptr);
    header.sample_rate_hz = parameters.sample_rate;
    header.codec = avcodec_get_name(codec->id);
    header.deep = (avcodec_descriptor_get(codec->id)->props & AV_CODEC_PROP_LOSSLESS) != 0 &&
                  av_get_bytes_per_sample(codec_->sample_fmt) > 2;
    channels_ = parameters.ch_layout.nb_channels;
    return error;
  }

  /// A packet of the whole frames that have come, where a demuxer would wait for its usual size.
  int read_pcm() {
    std::string bytes(std::min(kPcmPacketBytes, pcm_end_ - pcm_at_), '\0');
    if (!bytes.empty()) bytes.resize(input_.read(pcm_at_, bytes));
    const std::int64_t rest =
        (pcm_frame_bytes_ - bytes.size() % pcm_frame_bytes_) % pcm_frame_bytes_;
    bytes += input_.bytes_at(pcm_at_ + bytes.size(), rest);
    pcm_at_ += std::ssize(bytes);
    bytes.resize(bytes.size() - bytes.size() % pcm_frame_bytes_);
    if (bytes.empty()) return AVERROR_EOF;
    if (av_new_packet(packet_.get(), bytes.size()) < 0) throw std::bad_alloc();
    std::ranges::copy(bytes, packet_->data);
    return 0;
  }

  Block convert() {
    Block block{.converted = frame_->sample_rate != header.sample_rate_hz ||
                             frame_->ch_layout.nb_channels != channels_};
    if (pcm_frame_bytes_ == 0 && frame_->pts != AV_NOPTS_VALUE) {
      block.time_s = frame_->pts * av_q2d(stream_->time_base) -
                     std::max<std::int64_t>(format_->start_time, 0) / double{AV_TIME_BASE};
    }
    // With the same layout on both sides, no channel is mixed into another.
    const int channels = frame_->ch_layout.nb_channels;
    av_channel_layout_uninit(&frame_->ch_layout);
    av_channel_layout_default(&frame_->ch_layout, channels);
    av_frame_unref(floats_.get());
    av_channel_layout_default(&floats_->ch_layout, channels_);
    floats_->sample_rate = header.sample_rate_hz;
    floats_->format = AV_SAMPLE_FMT_FLT;
    int error = swr_convert_frame(converter_.get(), floats_.get(), frame_.get());
    if (error < 0) {  // The frames have changed their format.
      swr_close(converter_.get());
      error = swr_convert_frame(converter_.get(), floats_.get(), frame_.get());
    }
    if (error < 0) {
      throw std::runtime_error("cannot read " + input_.name + ": " + av::reason(error));
    }
    block.samples = {reinterpret_cast<const float*>(floats_->data[0]),
                     static_cast<std::size_t>(floats_->nb_samples) * channels_};
    return block;
  }

  Input& input_;
  std::int64_t at_hand_ = kEndless;
  std::int64_t pcm_frame_bytes_ = 0, pcm_at_ = 0, pcm_end_ = kEndless;  // for read_pcm
  av::Owned<AVFormatContext> format_;
  const AVStream* stream_ = nullptr;
  av::Owned<AVCodecContext> codec_;
  int channels_ = 0;
  bool ended_ = false;
  av::Owned<AVPacket> packet_ = av::own(av_packet_alloc());
  av::Owned<AVFrame> frame_ = av::own(av_frame_alloc()), floats_ = av::own(av_frame_alloc());
  av::Owned<SwrContext> converter_ = av::own(swr_alloc());
};

}  // namespace

std::unique_ptr<Decoder> ffmpeg_decoder(Input& input, int track,
                                        const std::optional<RawFormat>& raw, bool to_the_end) {
  return std::make_unique<FfmpegDecoder>(input, track, raw, to_the_end);
}

}  // namespace unecho::files
