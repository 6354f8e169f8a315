#include "recording/track_feeder.hpp"

#include <stdexcept>

#include "dsp/samples.hpp"

namespace unecho {

void Track::read(std::span<float> samples) {
  const std::int64_t first = std::max<std::int64_t>(next, 0);
  next += std::ssize(samples) / channels;
  std::int64_t given = 0;
  const auto asked = samples.last(first < std::min(next, end) ? (next - first) * channels : 0);
  if (!asked.empty()) {
    const std::size_t answer = reader(first, asked);
    if (answer > asked.size() / channels) {
      throw std::invalid_argument("a reader returned more frames than it was asked for");
    }
    given = static_cast<std::int64_t>(answer);
    end = first + given < next ? first + given : end;
  }
  std::fill_n(samples.begin(), samples.size() - asked.size(), 0.0F);
  std::fill(asked.begin() + given * channels, asked.end(), 0.0F);
  const auto fresh = asked.subspan(std::clamp<std::int64_t>(counted - first, 0, given) * channels);
  import_samples(asked.first(asked.size() - fresh.size()), asked);
  non_finite_samples += import_samples(fresh, fresh);
  counted = std::max(counted, first + given);
}

TrackFeeder::TrackFeeder(const Settings& settings, const Reader& far, const Reader& mic,
                         DelayTracker& tracker, double ahead_s)
    : settings_(settings),
      tracker_(tracker),
      ahead_(std::llround(ahead_s * settings.sample_rate_hz)),
      far_{far, settings.far_channels},
      mic_{mic, settings.mic_channels},
      far_piece_((in_far(settings.hop_samples) + 1) * settings.far_channels),
      mic_hop_(settings.hop_samples * settings.mic_channels) {}

void TrackFeeder::seek(std::int64_t position, std::int64_t far_delay) {
  mic_.next = position;
  far_.next = in_far(position - far_delay);
  far_delay_ = far_delay;
  played_ = 0;
  writer_.restart();
}

/// Asks for no more than is wanted, because a reader on a live pipe waits for all of it.
void TrackFeeder::play_until(std::int64_t position) {
  const std::int64_t hop = settings_.hop_samples;
  while (played_ < position && buffer_.queue().room() >= 2 * hop) {
    const std::int64_t frames = in_far(std::min(position - played_, hop) - 1) + 1;
    const auto piece = std::span(far_piece_).first(frames * far_.channels);
    far_.read(piece);
    played_ += writer_.write<float>(piece);
  }
}

/// Far is played again from before its new place, for the echo's sake, and the head skips that.
void TrackFeeder::jump(std::int64_t frames, std::int64_t run_in) {
  const std::int64_t skipped = played_ - buffer_.head() + run_in;
  far_.next = in_far(mic_.next - far_delay_ + buffer_.head() - buffer_.time() - frames - run_in);
  writer_.restart();
  play_until(played_ + run_in);
  far_delay_ += frames + skipped;
  tracker_.open(0, Feed::kTrack);
  tracker_.skip(skipped);
}

std::span<const float> TrackFeeder::open_hop() {
  mic_.read(mic_hop_);
  play_until(buffer_.head() + settings_.hop_samples + ahead_ + tracker_.wanted_frames());
  tracker_.open(settings_.hop_samples, Feed::kTrack);
  return mic_hop_;
}

}  // namespace unecho
