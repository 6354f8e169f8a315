#include "render/render_queue.hpp"

#include <algorithm>

namespace unecho {

RenderQueue::RenderQueue(std::size_t channels, std::int64_t capacity_frames)
    : channels_(static_cast<std::int64_t>(channels)),
      capacity_(capacity_frames),
      samples_(channels * static_cast<std::size_t>(capacity_frames)) {}

std::int64_t RenderQueue::room() const noexcept {
  return capacity_ - (end_.load(std::memory_order_relaxed) - released_.load());
}

void RenderQueue::write(std::span<const float> interleaved) noexcept {
  const std::int64_t end = end_.load(std::memory_order_relaxed);
  const auto frames = static_cast<std::int64_t>(interleaved.size()) / channels_;
  for (std::int64_t done = 0; done < frames;) {
    const std::int64_t at = (end + done) % capacity_;
    const std::int64_t count = std::min(frames - done, capacity_ - at);
    for (std::int64_t channel = 0; channel < channels_; ++channel) {
      const float* from = interleaved.data() + done * channels_ + channel;
      float* to = samples_.data() + channel * capacity_ + at;
      for (std::int64_t i = 0; i < count; ++i) {
        to[i] = from[i * channels_];
      }
    }
    done += count;
  }
  end_.store(end + frames, std::memory_order_release);
}

// Each side announces itself before it looks at the other, in one total order. So either the writer
// sees the reader's new claim, or the reader sees that a clear has begun.
void RenderQueue::clear() noexcept {
  ++clears_;
  const std::int64_t end = std::min(end_.load(), claimed_.load());
  cleared_.store(end);
  end_.store(end);
  ++clears_;
}

RenderQueue::View RenderQueue::claim(std::int64_t position) noexcept {
  claimed_.store(std::max(position, kept_));
  const std::uint32_t clears = clears_.load();
  const View view{end_.load(), cleared_.load(), clears, paused_.load()};
  if (clears % 2 == 0 && clears == clears_.load()) {
    view_ = view;
  } else {
    view_.end = std::min(view_.end, kept_);  // the rest is being discarded
  }
  return view_;
}

void RenderQueue::read(std::size_t channel, std::int64_t first,
                       std::span<float> samples) const noexcept {
  const float* ring = samples_.data() + static_cast<std::int64_t>(channel) * capacity_;
  const std::int64_t at = first % capacity_;
  const auto count = static_cast<std::int64_t>(samples.size());
  const std::int64_t before_wrap = std::min(count, capacity_ - at);
  std::copy_n(ring, count - before_wrap, std::copy_n(ring + at, before_wrap, samples.begin()));
}

void RenderQueue::release(std::int64_t first, std::int64_t end) noexcept {
  kept_ = end;
  claimed_.store(end);
  released_.store(first, std::memory_order_release);
}

void RenderQueue::reset() noexcept {
  end_ = cleared_ = released_ = claimed_ = kept_ = 0;
  clears_ = 0;
  paused_ = false;
  view_ = {};
}

}  // namespace unecho
