#include "render/render_queue.hpp"

#include <algorithm>

#include "dsp/downmix.hpp"
#include "dsp/samples.hpp"

namespace unecho {
namespace {

constexpr std::int64_t kPageFrames = 2048;

}  // namespace

RenderQueue::RenderQueue(std::size_t channels, std::int64_t capacity_frames,
                         std::int64_t ready_frames)
    : channels_(static_cast<std::int64_t>(channels)),
      capacity_(capacity_frames),
      places_(capacity_ / kPageFrames + 2),  // either end may lie within a page
      owners_(places_.size(), -1),
      samples_(new float[places_.size() * kPageFrames * channels_]) {
  const std::int64_t ready_pages = std::min(ready_frames, capacity_) / kPageFrames + 2;
  std::fill_n(samples_.get(), ready_pages * kPageFrames * channels_, 0.0F);
}

std::span<float> RenderQueue::samples_at(std::int64_t position,
                                         std::int64_t channel) const noexcept {
  const std::int64_t place = places_[position / kPageFrames % std::ssize(places_)];
  return std::span(&samples_[(place * channels_ + channel) * kPageFrames], kPageFrames)
      .subspan(position % kPageFrames);
}

void RenderQueue::write(std::span<const float> interleaved) noexcept {
  for (std::int64_t end = end_.load(); !interleaved.empty();) {
    if (end % kPageFrames == 0) {
      place(end / kPageFrames);
    }
    const auto piece = take_front(interleaved, (kPageFrames - end % kPageFrames) * channels_);
    const std::int64_t frames = std::ssize(piece) / channels_;
    for (std::int64_t channel = 0; channel < channels_; ++channel) {
      pick_channel(piece, channel, samples_at(end, channel).first(frames));
    }
    end_.store(end += frames, std::memory_order_release);
  }
}

void RenderQueue::place(std::int64_t page) noexcept {
  const std::int64_t oldest = released_.load() / kPageFrames;
  std::int64_t free = 0;
  while (owners_[free] >= oldest && owners_[free] < page &&
         places_[owners_[free] % std::ssize(places_)] == free) {
    ++free;
  }
  owners_[free] = page;
  places_[page % std::ssize(places_)] = free;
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
  while (!samples.empty()) {
    const auto held = samples_at(first, static_cast<std::int64_t>(channel));
    const auto piece = take_front(samples, held.size());
    std::copy_n(held.begin(), piece.size(), piece.begin());
    first += std::ssize(piece);
  }
}

void RenderQueue::reset() noexcept {
  end_ = cleared_ = released_ = claimed_ = kept_ = 0;
  clears_ = 0;
  paused_ = false;
  view_ = {};
}

}  // namespace unecho
