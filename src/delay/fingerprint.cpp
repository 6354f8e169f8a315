#include "delay/fingerprint.hpp"

#include <algorithm>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

/// The bands span what a telephone passes, closely enough to follow the harmonics of a voice.
constexpr float kLowestBandHz = 200;
constexpr float kBandHz = 48;

}  // namespace

Fingerprinter::Fingerprinter(int sample_rate_hz)
    : sample_rate_hz_(sample_rate_hz),
      transform_(hann_window(frames_before(2))),
      frame_(transform_.frame_samples()),
      spectrum_(transform_.bins()),
      hop_(frames_before(1) + 1) {}

std::optional<Fingerprint> Fingerprinter::observe(std::span<const float>& samples) noexcept {
  const std::size_t hop = frames_before(prints_ + 1) - frames_before(prints_);
  const auto piece = take_front(samples, hop - filled_);
  std::copy(piece.begin(), piece.end(), &hop_[filled_]);
  filled_ += piece.size();
  if (filled_ < hop) {
    return std::nullopt;
  }

  filled_ = 0;
  frame_.push(std::span(hop_).first(hop));
  const Powers now = band_powers();
  Powers& before = earlier_[prints_++ % kPrintGap];
  Fingerprint print = 0;
  for (std::size_t band = 0; band < kBits; ++band) {
    const bool gained = now[band] * before[band + kBandGap] > before[band] * now[band + kBandGap];
    print = print << 1 | (gained ? 1 : 0);
  }
  before = now;
  return print;
}

void Fingerprinter::reset() noexcept {
  frame_.reset();
  filled_ = 0;
  prints_ = 0;
  earlier_ = {};
}

std::size_t Fingerprinter::frames_before(std::int64_t print) const noexcept {
  return print * kFingerprintMs * sample_rate_hz_ / 1000;
}

Fingerprinter::Powers Fingerprinter::band_powers() noexcept {
  transform_(frame_.samples(), spectrum_);
  const float bins_per_hz =
      static_cast<float>(transform_.fft_size()) / static_cast<float>(sample_rate_hz_);
  Powers powers{};
  for (std::size_t band = 0; band < powers.size(); ++band) {
    const float at = (kLowestBandHz + kBandHz * static_cast<float>(band)) * bins_per_hz;
    const auto bin = static_cast<std::size_t>(at);
    const float share = at - static_cast<float>(bin);
    powers[band] = (1 - share) * spectrum_.power(bin) + share * spectrum_.power(bin + 1);
  }
  return powers;
}

}  // namespace unecho
