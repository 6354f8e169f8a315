#include "stream/block_adapter.hpp"

#include "stream/samples.hpp"

namespace unecho {
namespace {

/// How much lag drift may add: with the chains' own second, two hours' worth at 300 ppm.
constexpr double kMaxLiveHoldS = 1.024;

}  // namespace

BlockAdapter::BlockAdapter(const Settings& settings)
    : recentrer_(settings, kMaxLiveHoldS),
      far_queue_(settings),
      mic_delay_(far_queue_.lag_frames() * settings.mic_channels),
      mic_channels_(settings.mic_channels),
      // The chains lag by a frame less a hop, and a hop's first sample waits for its last.
      latency_samples_(settings.frame_samples - 1 + static_cast<int>(far_queue_.lag_frames())),
      far_piece_(FarQueue::kMaxPushFrames * settings.far_channels),
      far_hop_(settings.hop_samples * settings.far_channels),
      mic_hop_(settings.hop_samples * mic_channels_),
      out_hop_(mic_hop_.size()) {}

template <typename FarSample, typename Sample>
void BlockAdapter::process(std::span<const FarSample> far, std::span<const Sample> mic,
                           std::span<Sample> out) noexcept {
  const std::span<const float> ready = out_hop_;
  while (!mic.empty()) {
    const auto piece = take_front(mic, mic_hop_.size() - filled_);
    counts_.non_finite_samples += import_samples(piece, std::span(mic_hop_).subspan(filled_));
    // Output runs one frame ahead in its hop: the frame that completes a hop already gets the
    // first frame of the result.
    auto waiting = ready.subspan(filled_ + mic_channels_);
    waiting = take_front(waiting, piece.size());
    export_samples(waiting, take_front(out, waiting.size()));
    filled_ += piece.size();

    if (filled_ == mic_hop_.size()) {
      while (far_queue_.size() < far_hop_.size() && !far.empty()) {
        queue_piece(far);
      }
      run_hop();
      export_samples(ready.first(mic_channels_), take_front(out, mic_channels_));
    }
  }
  while (!far.empty()) {
    queue_piece(far);
  }
}

template void BlockAdapter::process(std::span<const float>, std::span<const float>,
                                    std::span<float>) noexcept;
template void BlockAdapter::process(std::span<const float>, std::span<const std::int16_t>,
                                    std::span<std::int16_t>) noexcept;
template void BlockAdapter::process(std::span<const std::int16_t>, std::span<const std::int16_t>,
                                    std::span<std::int16_t>) noexcept;

template <typename FarSample>
void BlockAdapter::queue_piece(std::span<const FarSample>& far) noexcept {
  const auto piece = take_front(far, far_piece_.size());
  counts_.non_finite_samples += import_samples(piece, far_piece_);
  counts_.overruns += far_queue_.push(std::span(far_piece_).first(piece.size())) ? 0 : 1;
}

void BlockAdapter::push_far(std::span<const float> far) noexcept {
  while (!far.empty()) {
    queue_piece(far);
  }
  far_queue_.pop(far_hop_);
  recentrer_.push_far(far_hop_);
}

void BlockAdapter::run_hop() noexcept {
  counts_.underruns += far_queue_.pop(far_hop_) ? 0 : 1;
  mic_delay_.process(mic_hop_);
  recentrer_.process(far_hop_, mic_hop_, out_hop_);
  filled_ = 0;
}

Stats BlockAdapter::stats() const noexcept {
  Stats stats = recentrer_.stats();
  stats.non_finite_samples = counts_.non_finite_samples;
  stats.overruns = counts_.overruns;
  stats.underruns = counts_.underruns;
  return stats;
}

void BlockAdapter::reset() noexcept {
  recentrer_.reset();
  far_queue_.reset();
  mic_delay_.reset();
  clear(out_hop_);
  filled_ = 0;
  counts_ = {};
}

}  // namespace unecho
