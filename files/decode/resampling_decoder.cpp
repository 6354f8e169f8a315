#include <samplerate.h>

#include <utility>
#include <vector>

#include "decode/decoder.hpp"

namespace unecho::files {
namespace {

class ResamplingDecoder : public Decoder {
 public:
  ResamplingDecoder(std::unique_ptr<Decoder> decoder, int rate_hz, std::string name)
      : decoder_(std::move(decoder)),
        name_(std::move(name)),
        info_(decoder_->info()),
        ratio_(static_cast<double>(rate_hz) / info_.sample_rate_hz),
        block_(kBlockFrames * info_.channels) {
    info_.sample_rate_hz = rate_hz;
    info_.frames = sf::kUnknownFrames;
    int error = 0;
    converter_.reset(src_new(SRC_SINC_BEST_QUALITY, info_.channels, &error));
    check(error);
  }

  [[nodiscard]] const sf::Info& info() const override { return info_; }

  std::int64_t read(std::span<float> samples) override {
    const std::int64_t wanted = std::ssize(samples) / info_.channels;
    std::int64_t done = 0;
    while (done < wanted) {
      if (unread_.empty() && !input_ended_) {
        const std::int64_t frames = decoder_->read(block_);
        unread_ = std::span(block_).first(frames * info_.channels);
        input_ended_ = frames < kBlockFrames;
      }
      SRC_DATA data{};
      data.data_in = unread_.data();
      data.input_frames = static_cast<long>(std::ssize(unread_) / info_.channels);
      data.data_out = &samples[done * info_.channels];
      data.output_frames = static_cast<long>(wanted - done);
      data.end_of_input = input_ended_ ? 1 : 0;
      data.src_ratio = ratio_;
      check(src_process(converter_.get(), &data));
      unread_ = unread_.subspan(data.input_frames_used * info_.channels);
      done += data.output_frames_gen;
      if (input_ended_ && data.output_frames_gen == 0) {
        break;
      }
    }
    return done;
  }

 private:
  static constexpr std::int64_t kBlockFrames = 1024;

  void check(int error) const {
    if (error != 0) {
      throw std::runtime_error("cannot bring the parts of " + name_ +
                               " to one rate: " + src_strerror(error));
    }
  }

  std::unique_ptr<Decoder> decoder_;
  std::string name_;
  sf::Info info_;
  double ratio_;
  std::unique_ptr<SRC_STATE, decltype(&src_delete)> converter_{nullptr, src_delete};
  std::vector<float> block_;
  std::span<const float> unread_;
  bool input_ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> resampling_decoder(std::unique_ptr<Decoder> decoder, int rate_hz,
                                            const std::string& name) {
  return std::make_unique<ResamplingDecoder>(std::move(decoder), rate_hz, name);
}

}  // namespace unecho::files
