#include "stream/playback.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stream/samples.hpp"

namespace unecho {
namespace {

/// How far `play` may run ahead of `capture`.
constexpr std::int64_t kAheadS = 8;
/// How much is kept once it has been paired, in case the loudspeaker turns out to be behind.
constexpr std::int64_t kBehindS = 2;

constexpr std::int64_t kPieceFrames = 256;

/// The fewest frames of far that are a whole number at the microphone's rate too.
int common_step_frames(const Settings& settings) {
  return settings.far_sample_rate_hz /
         std::gcd(settings.far_sample_rate_hz, settings.sample_rate_hz);
}

}  // namespace

Playback::Playback(const Settings& settings)
    : settings_(settings),
      queue_((kAheadS + kBehindS) * settings.far_sample_rate_hz * settings.far_channels),
      locator_(settings, kAheadS + kBehindS),
      played_(kPieceFrames * settings.far_channels),
      pacer_(settings.far_sample_rate_hz, common_step_frames(settings)),
      captured_(kPieceFrames * settings.mic_channels) {
  const std::int64_t mic_frames = std::max<std::int64_t>(kPieceFrames, settings.hop_samples);
  taken_.resize((far_frames_for(mic_frames) + 1) * settings.far_channels);
}

template <typename Sample>
void Playback::play(std::span<const Sample> far) noexcept {
  if (far.empty()) {
    return;
  }
  const std::size_t room = queue_.room();
  if (far.size() > room && !overflowing_) {
    overflows_.fetch_add(1, std::memory_order_relaxed);
  }
  overflowing_ = far.size() > room;
  for (far = take_front(far, room); !far.empty();) {
    const auto piece = take_front(far, played_.size());
    if (const std::size_t count = import_samples(piece, played_)) {
      non_finite_samples_.fetch_add(count, std::memory_order_relaxed);
    }
    const auto samples = std::span(played_).first(piece.size());
    locator_.play(samples);
    queue_.write(samples);
  }
}

template <typename Sample>
void Playback::capture(std::span<const Sample> mic, std::span<Sample> out,
                       BlockAdapter& blocks) noexcept {
  if (mic.empty()) {
    return;
  }
  Pacer::Plan plan = plan_block(std::ssize(mic) / settings_.mic_channels, blocks);
  while (!mic.empty()) {
    const auto piece = take_front(mic, captured_.size());
    const auto far = take(plan, std::ssize(piece) / settings_.mic_channels);
    const std::int64_t begin =
        std::max<std::int64_t>(plan.first - kBehindS * settings_.far_sample_rate_hz, 0);
    import_samples(piece, captured_);
    locator_.capture(std::span(captured_).first(piece.size()), begin);
    queue_.release(begin * settings_.far_channels);  // last, as it lets `play` make more prints
    blocks.process(far, piece, take_front(out, piece.size()));
  }
}

template void Playback::play(std::span<const float>) noexcept;
template void Playback::play(std::span<const std::int16_t>) noexcept;
template void Playback::capture(std::span<const float>, std::span<float>, BlockAdapter&) noexcept;
template void Playback::capture(std::span<const std::int16_t>, std::span<std::int16_t>,
                                BlockAdapter&) noexcept;

void Playback::add_counts(Stats& stats) const noexcept {
  stats.non_finite_samples += non_finite_samples_.load(std::memory_order_relaxed);
  stats.overruns += overflows_.load(std::memory_order_relaxed) + pacer_.skips();
  stats.underruns += pacer_.underruns();
}

void Playback::reset() noexcept {
  queue_.reset();
  locator_.reset();
  overflowing_ = false;
  overflows_ = 0;
  non_finite_samples_ = 0;
  pacer_.reset();
  far_remainder_ = 0;
}

std::int64_t Playback::far_frames_for(std::int64_t mic_frames) const noexcept {
  return (far_remainder_ + mic_frames * settings_.far_sample_rate_hz) / settings_.sample_rate_hz;
}

Pacer::Plan Playback::plan_block(std::int64_t mic_frames, BlockAdapter& blocks) noexcept {
  const std::int64_t begin = queue_.begin() / settings_.far_channels;
  const std::int64_t end = queue_.end() / settings_.far_channels;
  const Stats echo = blocks.stats();

  if (pacer_.interrupted()) {
    locator_.forget();
  } else if (const auto position = locator_.better_position(pacer_.position(), echo)) {
    pacer_.move_to(*position, far_frames_for(mic_frames), begin, end);
  }

  while (blocks.wants_far()) {
    Pacer::Plan hop{.first = pacer_.position(), .frames = far_frames_for(settings_.hop_samples)};
    if (!pacer_.advance(hop.frames, end - far_frames_for(mic_frames))) {
      break;
    }
    blocks.push_far(take(hop, settings_.hop_samples));
  }

  const Pacer::Plan plan = pacer_.plan(far_frames_for(mic_frames), begin, end, echo);
  if (plan.repeated > 0) {
    const double seconds = static_cast<double>(plan.repeated) / settings_.far_sample_rate_hz;
    blocks.far_repeats(static_cast<int>(std::lround(seconds * settings_.sample_rate_hz)));
  }
  return plan;
}

std::span<const float> Playback::take(Pacer::Plan& plan, std::int64_t mic_frames) noexcept {
  const std::int64_t frames = far_frames_for(mic_frames);
  far_remainder_ += mic_frames * settings_.far_sample_rate_hz - frames * settings_.sample_rate_hz;

  const std::int64_t channels = settings_.far_channels;
  const std::int64_t silence = std::min(plan.silence, frames);
  const std::int64_t played = std::min(plan.frames, frames - silence);
  const auto far = std::span(taken_).first(frames * channels);
  std::fill(far.begin(), far.end(), 0.0F);
  queue_.read(plan.first * channels, far.subspan(silence * channels, played * channels));
  plan.silence -= silence;
  plan.first += played;
  plan.frames -= played;
  return far;
}

}  // namespace unecho
