#include "planar_canceller.hpp"

#include <algorithm>
#include <span>

namespace unecho::pipewire {
namespace {

/// Frames interleaved at a time. Any size gives the same output, and this one stays in the cache.
constexpr std::size_t kPieceFrames = 256;

void interleave(std::span<const float* const> planes, std::size_t first_frame,
                std::span<float> samples) {
  for (std::size_t channel = 0; channel < planes.size(); ++channel) {
    const float* plane = planes[channel] + first_frame;
    for (std::size_t i = channel; i < samples.size(); i += planes.size()) samples[i] = *plane++;
  }
}

void deinterleave(std::span<const float> samples, std::size_t channels,
                  std::span<float* const> planes, std::size_t first_frame) {
  for (std::size_t channel = 0; channel < planes.size(); ++channel) {
    float* plane = planes[channel] + first_frame;
    for (std::size_t i = channel % channels; i < samples.size(); i += channels)
      *plane++ = samples[i];
  }
}

}  // namespace

PlanarCanceller::PlanarCanceller(const Config& config)
    : canceller_(config),
      far_channels_(static_cast<std::size_t>(config.far_channels)),
      mic_channels_(static_cast<std::size_t>(config.mic_channels)),
      out_channels_(static_cast<std::size_t>(out_channels(config))),
      far_(kPieceFrames * far_channels_),
      mic_(kPieceFrames * mic_channels_) {}

void PlanarCanceller::process(const float* const* far, const float* const* mic, float* const* out,
                              std::size_t frames) noexcept {
  for (std::size_t first = 0; first < frames; first += kPieceFrames) {
    const std::size_t count = std::min(kPieceFrames, frames - first);
    const auto far_piece = std::span(far_).first(count * far_channels_);
    const auto mic_piece = std::span(mic_).first(count * mic_channels_);
    interleave({far, far_channels_}, first, far_piece);
    interleave({mic, mic_channels_}, first, mic_piece);
    const auto out_piece = mic_piece.first(count * out_channels_);
    canceller_.process(far_piece, mic_piece, out_piece);
    deinterleave(out_piece, out_channels_, {out, mic_channels_}, first);
  }
}

}  // namespace unecho::pipewire
