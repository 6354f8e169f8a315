#include "recording/track_feeder.hpp"

#include <cmath>

namespace unecho {

TrackFeeder::TrackFeeder(const Settings& settings, const Reader& far, const Reader& mic,
                         RenderBuffer& buffer, DelayController& controller, Feed feed)
    : buffer_(buffer),
      controller_(controller),
      feed_(feed),
      hop_(settings.hop_samples),
      ahead_(feed == Feed::kOffline
                 ? std::llround(Reach::of(settings, true).ahead_s * settings.sample_rate_hz)
                 : 0),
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

std::span<const float> TrackFeeder::open_hop() {
  mic_.read(mic_hop_);
  position_ += hop_;
  const std::int64_t wanted = buffer_.head() + hop_ + ahead_ + controller_.wanted_frames();
  for (; played_ < wanted && buffer_.queue().room() >= hop_; played_ += hop_) {
    far_.read(far_hop_);
    spikes_.process(far_hop_);
    buffer_.queue().write(far_hop_);
  }
  controller_.open(hop_, feed_);
  return mic_hop_;
}

std::optional<double> TrackFeeder::delay() const noexcept {
  const auto behind_head = controller_.delay_samples();
  if (!behind_head) {
    return std::nullopt;
  }
  return *behind_head + static_cast<double>(buffer_.time() - buffer_.head() + far_delay_);
}

std::uint64_t TrackFeeder::non_finite_samples() const noexcept {
  return far_.non_finite_samples() + mic_.non_finite_samples();
}

}  // namespace unecho
