#include "recording/track_feeder.hpp"

#include <cmath>

namespace unecho {

TrackFeeder::TrackFeeder(const Settings& settings, const Reader& far, const Reader& mic,
                         RenderBuffer& buffer, DelayTracker& tracker, double ahead_s)
    : buffer_(buffer),
      tracker_(tracker),
      hop_(settings.hop_samples),
      ahead_(std::llround(ahead_s * settings.sample_rate_hz)),
      far_(far, settings.far_channels, settings.far_sample_rate_hz, settings.sample_rate_hz),
      mic_(mic, settings.mic_channels, settings.sample_rate_hz, settings.sample_rate_hz),
      spikes_(settings.sample_rate_hz * settings.far_channels),
      far_hop_(settings.hop_samples * settings.far_channels),
      mic_hop_(settings.hop_samples * settings.mic_channels) {}

void TrackFeeder::seek(std::int64_t position, std::int64_t far_delay) {
  position_ = position;
  far_delay_ = far_delay;
  played_ = 0;
  mic_.seek(position);
  far_.seek(position - far_delay);
}

void TrackFeeder::play_until(std::int64_t position) {
  for (; played_ < position && buffer_.queue().room() >= hop_; played_ += hop_) {
    far_.read(far_hop_);
    spikes_.process(far_hop_);
    buffer_.queue().write(far_hop_);
  }
}

/// Far is played again from before its new place, for the echo's sake, and the head skips that.
void TrackFeeder::jump(std::int64_t frames, std::int64_t run_in) {
  const std::int64_t skipped = played_ - buffer_.head() + run_in;
  const std::int64_t head = position_ - far_delay_ + buffer_.head() - buffer_.time() - frames;
  far_.seek(head - run_in);
  play_until(played_ + run_in);
  far_delay_ += frames + skipped;
  tracker_.open(0, Feed::kTrack);
  tracker_.skip(skipped);
}

std::span<const float> TrackFeeder::open_hop() {
  mic_.read(mic_hop_);
  position_ += hop_;
  play_until(buffer_.head() + hop_ + ahead_ + tracker_.wanted_frames());
  tracker_.open(hop_, Feed::kTrack);
  return mic_hop_;
}

std::optional<double> TrackFeeder::delay() const noexcept {
  return tracker_.delay_samples()
             ? std::optional(tracker_.first().state().offset + static_cast<double>(far_delay_))
             : std::nullopt;
}

std::uint64_t TrackFeeder::non_finite_samples() const noexcept {
  return far_.non_finite_samples() + mic_.non_finite_samples();
}

}  // namespace unecho
