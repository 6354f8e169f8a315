#include "stream/stream.hpp"

#include <algorithm>
#include <cstdlib>

#include "dsp/samples.hpp"

namespace unecho {
namespace {

/// Far from a caller of `process` who always rounds up piles up. This much of it is kept in order.
constexpr double kMostSurplusS = 0.25;
constexpr std::size_t kPairedPieceFrames = 128;

}  // namespace

Stream::Stream(const Settings& settings)
    : settings_(settings),
      engine_(settings),
      writer_(settings, engine_.buffer().queue(), true),
      mic_delay_((held_frames() + settings.hop_samples) * settings.mic_channels),
      mic_hop_(settings.hop_samples * settings.mic_channels),
      out_hop_(settings.hop_samples * settings.out_channels) {}

template <typename Sample, typename RunHop>
void Stream::adapt_block(std::span<const Sample> mic, std::span<Sample> out,
                         const RunHop& run_hop) noexcept {
  const auto mics = static_cast<std::size_t>(settings_.mic_channels);
  const auto channels = static_cast<std::size_t>(settings_.out_channels);
  const std::span<const float> ready = out_hop_;
  while (!mic.empty()) {
    const auto piece = take_front(mic, mic_hop_.size() - filled_);
    counts_.non_finite_samples += import_samples(piece, std::span(mic_hop_).subspan(filled_));
    // Output runs one frame ahead in its hop: the frame that completes a hop already gets the
    // first frame of the result.
    auto waiting = ready.subspan((filled_ / mics + 1) * channels);
    waiting = take_front(waiting, piece.size() / mics * channels);
    export_samples(waiting, take_front(out, waiting.size()));
    filled_ += piece.size();

    if (filled_ == mic_hop_.size()) {
      filled_ = 0;
      run_hop(mic_delay_.push(mic_hop_).first(mic_hop_.size()));
      export_samples(ready.first(channels), take_front(out, channels));
    }
  }
}

template <typename Sample>
void Stream::pair_hop(std::span<const Sample>& far) noexcept {
  const int hop = settings_.hop_samples;
  while (surplus_ < hop && !far.empty()) {
    surplus_ += writer_.write(take_front(far, kPairedPieceFrames * settings_.far_channels));
  }
  if (surplus_ < hop) {  // a whole hop of silence, so that the next ones are whole again
    surplus_ += writer_.write_silence(hop);
    ++counts_.underruns;
  }
  surplus_ = std::max<std::int64_t>(surplus_ - hop, 0);
}

template <typename Sample>
bool Stream::process(std::span<const Sample> far, std::span<const Sample> mic,
                     std::span<Sample> out) noexcept {
  if (!cover_same_time(std::ssize(far), std::ssize(mic))) {
    return false;
  }
  paired_ = true;
  pause_playback(false);
  adapt_block(mic, out, [&](std::span<const float> hop) {
    pair_hop(far);
    engine_.tracker().open(settings_.hop_samples, Feed::kPaired);
    engine_.process(hop, out_hop_);
    engine_.buffer().close();
  });
  surplus_ += writer_.write(far);
  if (static_cast<double>(surplus_ - settings_.hop_samples) >
      kMostSurplusS * settings_.sample_rate_hz) {
    drop_queue();
    surplus_ = writer_.write_silence(settings_.hop_samples);
    ++counts_.overruns;
  }
  return true;
}

template <typename Sample>
void Stream::capture(std::span<const Sample> mic, std::span<Sample> out) noexcept {
  if (!mic.empty()) {
    engine_.tracker().open(std::ssize(mic) / settings_.mic_channels, Feed::kQueued);
    adapt_block(mic, out, [this](std::span<const float> hop) { engine_.process(hop, out_hop_); });
    engine_.buffer().close();
  }
}

template bool Stream::process(std::span<const float>, std::span<const float>,
                              std::span<float>) noexcept;
template bool Stream::process(std::span<const std::int16_t>, std::span<const std::int16_t>,
                              std::span<std::int16_t>) noexcept;
template void Stream::capture(std::span<const float>, std::span<float>) noexcept;
template void Stream::capture(std::span<const std::int16_t>, std::span<std::int16_t>) noexcept;

bool Stream::set_removal(const Removal& removal) noexcept {
  if (settings_.paper && (removal.noise || removal.suppression != Suppression::kOff)) {
    return false;
  }
  engine_.set_removal(settings_.removal = removal);
  return true;
}

void Stream::drop_queue() noexcept {
  engine_.buffer().queue().clear();
  writer_.restart();
}

/// A hop's first sample waits for its last.
int Stream::latency_samples() const noexcept {
  return settings_.output_delay_samples + settings_.hop_samples - 1 +
         static_cast<int>(held_frames());
}

Stats Stream::stats() const noexcept {
  Stats stats = engine_.stats();
  stats.non_finite_samples = counts_.non_finite_samples + writer_.non_finite_samples();
  stats.overruns += counts_.overruns + writer_.overflows();
  stats.underruns += counts_.underruns;
  return stats;
}

void Stream::reset() noexcept {
  engine_.reset();
  writer_.reset();
  mic_delay_.reset();
  clear(out_hop_);
  filled_ = 0;
  surplus_ = 0;
  counts_ = {};
}

/// Between different rates, the blocks may differ by one sample of the lower rate.
bool Stream::cover_same_time(std::int64_t far_samples, std::int64_t mic_samples) const noexcept {
  const int rate_hz = settings_.sample_rate_hz;
  const int far_rate_hz = settings_.far_sample_rate_hz;
  const std::int64_t difference = far_samples / settings_.far_channels * rate_hz -
                                  mic_samples / settings_.mic_channels * far_rate_hz;
  return std::abs(difference) <= (rate_hz == far_rate_hz ? 0 : std::max(rate_hz, far_rate_hz));
}

}  // namespace unecho
