#include "delay/white_frames.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/peak.hpp"
#include "dsp/samples.hpp"

namespace unecho {
namespace {

constexpr double kWhiteFrameS = 0.032;
constexpr double kLowHz = 200;  // small loudspeakers play little below this
constexpr double kHighHz = 3500;
constexpr float kQuietBin = 3e-4F;  // of a frame's mean power: fainter bins count for less

Grid white_grid(int sample_rate_hz) {
  const std::size_t size = Fft::size_for(static_cast<std::size_t>(kWhiteFrameS * sample_rate_hz));
  return {sample_rate_hz, size, size / 2};
}

}  // namespace

WhiteFrames::WhiteFrames(int sample_rate_hz, double span_s)
    : grid_(white_grid(sample_rate_hz)),
      step_(static_cast<std::int64_t>(grid_.hop_samples)),
      first_bin_(grid_.bins_below(kLowHz)),
      transform_(hann_window(grid_.frame_samples)),
      heard_(grid_.frame_samples),
      samples_(grid_.frame_samples),
      scratch_(grid_.frame_samples),
      spectrum_(grid_.bins),
      powers_(padded(grid_.bins_below(kHighHz) - first_bin_)),
      white_(bins()),
      mic_{white_, {}},
      far_(grid_.hops_in(span_s) + 1),
      far_spectra_(far_.size(), bins()) {}

bool WhiteFrames::hear(std::span<const float>& samples, std::int64_t end) noexcept {
  const std::int64_t begin = end - static_cast<std::int64_t>(samples.size());
  const auto filled = static_cast<std::size_t>(begin % step_);
  const auto newer = std::span(heard_).last(grid_.hop_samples);
  if (filled == 0) {
    std::copy(newer.begin(), newer.end(), heard_.begin());
  }
  const auto piece = take_front(samples, newer.size() - filled);
  std::copy(piece.begin(), piece.end(), &newer[filled]);
  now_ = begin / step_ + 1;
  mic_whitened_ = false;
  return filled + piece.size() == newer.size();
}

const WhiteFrames::Mic& WhiteFrames::mic() noexcept {
  if (!std::exchange(mic_whitened_, true)) {
    mic_.level = mic_powers().empty() ? Level{} : whiten(mic_.spectrum);
  }
  return mic_;
}

const WhiteFrames::Far* WhiteFrames::far(const RenderBuffer& buffer, std::int64_t number) noexcept {
  if (number * step_ > buffer.end()) {
    return nullptr;
  }
  const std::size_t slot = far_spectra_.slot(number);
  Far& frame = far_[slot];
  if (frame.number != number) {
    frame = {far_spectra_[slot], {}, number};
    if (!far_powers(buffer, number).empty()) {
      frame.level = whiten(white_);
      pack(white_, ByteSpectra::kLargest, frame.spectrum);
    }
    newest_far_ = std::max(newest_far_, number);
  }
  return frame.level.activity > 0 ? &frame : nullptr;
}

std::span<const float> WhiteFrames::far_powers(const RenderBuffer& buffer,
                                               std::int64_t number) noexcept {
  buffer.read_mix((number - 2) * step_, samples_, scratch_);
  return analyse(samples_);
}

std::span<const float> WhiteFrames::analyse(std::span<const float> samples) noexcept {
  if (peak_of(samples) == 0) {
    return {};
  }
  transform_(samples, spectrum_);
  const float* __restrict re = &spectrum_.re[first_bin_];
  const float* __restrict im = &spectrum_.im[first_bin_];
  float* __restrict power = powers_.data();
  for (std::size_t i = 0; i < powers_.size(); ++i) {
    power[i] = re[i] * re[i] + im[i] * im[i];
  }
  return powers_;
}

WhiteFrames::Level WhiteFrames::whiten(Spectrum& white) noexcept {
  const float* __restrict re = &spectrum_.re[first_bin_];
  const float* __restrict im = &spectrum_.im[first_bin_];
  float* __restrict power = powers_.data();
  float* __restrict white_re = white.re.data();
  float* __restrict white_im = white.im.data();
  const std::size_t bins = powers_.size();
  const float mean = std::reduce(power, power + bins) / static_cast<float>(bins);
  const float floor = kQuietBin * mean + kTinyPower;
  for (std::size_t i = 0; i < bins; ++i) {
    const float weight = 1 / (power[i] + floor);
    white_re[i] = re[i] * std::sqrt(weight);
    white_im[i] = im[i] * std::sqrt(weight);
    power[i] *= weight;
  }
  return {mean, std::reduce(power, power + bins) / static_cast<float>(bins)};
}

void WhiteFrames::revise(std::int64_t position) noexcept {
  if (newest_far_ <= position / step_ - (position < 0 ? 1 : 0)) {
    return;
  }
  newest_far_ = position / step_;
  for (Far& frame : far_) {
    if (frame.number != RenderBuffer::kNever && frame.number * step_ > position) {
      frame.number = RenderBuffer::kNever;
    }
  }
}

void WhiteFrames::reset() noexcept {
  clear(heard_);
  newest_far_ = RenderBuffer::kNever;
  revise(-RenderBuffer::kNever);
}

}  // namespace unecho
