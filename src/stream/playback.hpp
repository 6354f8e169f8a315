#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/samples.hpp"
#include "stream/shared_ring.hpp"

namespace unecho {

/// Carries played audio from the playback thread to the capture thread.
class Playback {
 public:
  explicit Playback(const Settings& settings)
      : settings_(settings),
        ring_(std::int64_t{12} * settings.far_sample_rate_hz * settings.far_channels),
        played_(256 * settings.far_channels),
        taken_(256 * 13 * settings.far_channels) {}

  static constexpr std::size_t kMaxTakeFrames = 256;

  template <typename Sample>
  void play(std::span<const Sample> far) noexcept {
    if (far.size() > ring_.room()) {
      far = far.first(ring_.room());
      ++overruns_;
    }
    while (!far.empty()) {
      const auto piece = take_front(far, played_.size());
      non_finite_ += import_samples(piece, played_);
      ring_.write(std::span(played_).first(piece.size()));
    }
  }

  std::span<const float> take(std::size_t mic_frames) noexcept {
    phase_ += static_cast<std::int64_t>(mic_frames) * settings_.far_sample_rate_hz;
    const auto far =
        std::span(taken_).first(phase_ / settings_.sample_rate_hz * settings_.far_channels);
    phase_ %= settings_.sample_rate_hz;
    const std::int64_t held = std::min(ring_.end() - ring_.begin(), std::ssize(far));
    std::fill(far.begin(), far.end(), 0.0F);
    ring_.read(ring_.begin(), far.first(held));
    ring_.release(ring_.begin() + held);
    underruns_ += held < std::ssize(far) ? 1 : 0;
    return far;
  }

  void add_counts(Stats& stats) const noexcept {
    stats.non_finite_samples += non_finite_;
    stats.overruns += overruns_;
    stats.underruns += underruns_;
  }

  void reset() noexcept {
    ring_.reset();
    non_finite_ = overruns_ = underruns_ = 0;
    phase_ = 0;
  }

 private:
  Settings settings_;
  SharedRing<float> ring_;
  Floats played_;
  Floats taken_;
  std::atomic<std::uint64_t> non_finite_ = 0;
  std::atomic<std::uint64_t> overruns_ = 0;
  std::uint64_t underruns_ = 0;
  std::int64_t phase_ = 0;
};

}  // namespace unecho
