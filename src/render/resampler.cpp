#include "render/resampler.hpp"

#include <samplerate.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

/// Half the length of each converter's filter, in samples of the lower rate, rounded up.
constexpr double kLiveHalfFilter = 48;
constexpr double kBestHalfFilter = 145;

}  // namespace

Resampler::Resampler(int from_hz, int to_hz, int channels, Quality quality)
    : converter_(nullptr, src_delete),
      ratio_(static_cast<double>(to_hz) / from_hz),
      channels_(static_cast<std::size_t>(channels)) {
  if (from_hz == to_hz) {
    return;
  }
  const bool live = quality == Quality::kLive;
  int error = 0;
  converter_.reset(
      src_new(live ? SRC_SINC_MEDIUM_QUALITY : SRC_SINC_BEST_QUALITY, channels, &error));
  if (!converter_) {
    throw std::runtime_error(std::string("cannot convert far's rate: ") + src_strerror(error));
  }
  look_ahead_frames_ = static_cast<std::size_t>(
      std::ceil((live ? kLiveHalfFilter : kBestHalfFilter) * std::max(ratio_, 1.0)));
}

std::size_t Resampler::convert(std::span<const float>& input, std::span<float> output) noexcept {
  if (!converter_) {
    const auto piece = take_front(input, output.size());
    std::copy(piece.begin(), piece.end(), output.begin());
    return piece.size();
  }
  SRC_DATA job{};
  job.data_in = input.data();
  job.input_frames = static_cast<long>(input.size() / channels_);
  job.data_out = output.data();
  job.output_frames = static_cast<long>(output.size() / channels_);
  job.src_ratio = ratio_;
  src_process(converter_.get(), &job);  // fails only on a ratio beyond 256 or overlapping buffers
  take_front(input, static_cast<std::size_t>(job.input_frames_used) * channels_);
  return static_cast<std::size_t>(job.output_frames_gen) * channels_;
}

void Resampler::reset() noexcept {
  if (converter_) {
    src_reset(converter_.get());
  }
}

}  // namespace unecho
