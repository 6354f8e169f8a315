#include "render/render_queue.hpp"

#include <algorithm>

#include "dsp/downmix.hpp"
#include "dsp/samples.hpp"

namespace unecho {

RenderQueue::RenderQueue(std::size_t channels, std::int64_t block_frames,
                         std::int64_t capacity_frames, std::int64_t ready_frames)
    : block_(block_frames),
      capacity_(block_start(capacity_frames) + 2 * block_),  // either end may lie within a block
      filling_(channels * static_cast<std::size_t>(block_)),
      shared_(filling_.size()),
      copying_(filling_.size()),
      copy_(filling_.size()) {
  for (std::size_t channel = 0; channel < channels; ++channel) {
    rings_.emplace_back(block_, capacity_ / block_, ready_frames / block_);
  }
}

std::int64_t RenderQueue::room() const noexcept {
  return capacity_ - (end_.load(std::memory_order_relaxed) - block_start(released_.load()));
}

void RenderQueue::write(std::span<const float> interleaved) noexcept {
  const std::size_t channels = rings_.size();
  for (std::int64_t end = end_.load(std::memory_order_relaxed); !interleaved.empty();) {
    const auto wanting = static_cast<std::size_t>(block_ - end % block_);
    const auto piece = take_front(interleaved, wanting * channels);
    const std::size_t frames = piece.size() / channels;
    for (std::size_t channel = 0; channel < channels; ++channel) {
      const std::size_t first = in_block(channel, end);
      pick_channel(piece, channel, std::span(filling_).subspan(first, frames));
      for (std::size_t i = first; i < first + frames && frames < wanting; ++i) {
        shared_[i].store(filling_[i], std::memory_order_release);
      }
    }
    if (frames == wanting) {
      seal(end);
    }
    end += static_cast<std::int64_t>(frames);
    end_.store(end, std::memory_order_release);
  }
}

void RenderQueue::seal(std::int64_t position) noexcept {
  for (std::size_t channel = 0; channel < rings_.size(); ++channel) {
    rings_[channel].write(
        position,
        std::span(filling_).subspan(in_block(channel, 0), static_cast<std::size_t>(block_)),
        released_.load());
  }
  unecho::clear(filling_);
}

// Each side announces itself before it looks at the other, in one total order. So either the writer
// sees the reader's new claim, or the reader sees that a clear has begun.
void RenderQueue::clear() noexcept {
  ++clears_;
  const std::int64_t written = end_.load();
  const std::int64_t end = block_start(std::min(written, claimed_.load()) + block_ - 1);
  if (end > written) {
    seal(written);
  }
  unecho::clear(filling_);
  cleared_.store(end);
  end_.store(end);
  ++clears_;
}

RenderQueue::View RenderQueue::claim(std::int64_t position) noexcept {
  claimed_.store(std::max(position, kept_));
  const std::uint32_t clears = clears_.load();
  const View view{end_.load(), cleared_.load(), clears, paused_.load()};
  const auto open = static_cast<std::size_t>(view.end % block_);
  for (std::size_t channel = 0; channel < rings_.size(); ++channel) {
    const std::size_t first = in_block(channel, 0);
    for (std::size_t i = first; i < first + open; ++i) {
      copying_[i] = shared_[i].load(std::memory_order_acquire);
    }
  }
  // If the writer has begun the next block, the copy is torn, but the rings make it needless.
  const std::int64_t sealed = block_start(end_.load());
  if (clears % 2 == 0 && clears == clears_.load()) {
    view_ = view;
    sealed_ = sealed;
    copy_.swap(copying_);
  } else {
    view_.end = std::min(view_.end, kept_);  // the rest is being discarded
  }
  return view_;
}

void RenderQueue::read(std::size_t channel, std::int64_t first,
                       std::span<float> samples) const noexcept {
  const auto rounded = static_cast<std::size_t>(
      std::clamp<std::int64_t>(sealed_ - first, 0, static_cast<std::int64_t>(samples.size())));
  rings_[channel].read(first, take_front(samples, rounded));
  std::copy_n(&copy_[in_block(channel, std::max(first, sealed_))], samples.size(), samples.begin());
}

void RenderQueue::release(std::int64_t first, std::int64_t end) noexcept {
  kept_ = end;
  claimed_.store(end);
  released_.store(first, std::memory_order_release);
}

void RenderQueue::reset() noexcept {
  end_ = cleared_ = released_ = claimed_ = kept_ = sealed_ = 0;
  unecho::clear(filling_);
  clears_ = 0;
  paused_ = false;
  view_ = {};
}

}  // namespace unecho
