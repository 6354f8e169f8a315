#include "render/render_queue.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/downmix.hpp"
#include "dsp/fast_math.hpp"
#include "dsp/peak.hpp"
#include "dsp/samples.hpp"

namespace unecho {
namespace {

constexpr std::int64_t kPageBlocks = 32;
constexpr int kLeastExponent = -100;  // so that the scale and its inverse are normal floats

float two_to_the(int exponent) { return std::bit_cast<float>((exponent + 127) << 23); }

}  // namespace

RenderQueue::RenderQueue(std::size_t channels, std::int64_t block_frames,
                         std::int64_t capacity_frames, std::int64_t ready_frames)
    : channels_(static_cast<std::int64_t>(channels)),
      block_(block_frames),
      capacity_(block_start(capacity_frames) + 2 * block_),  // either end may lie within a block
      places_(capacity_ / block_ / kPageBlocks + 3),
      owners_(places_.size(), -1),
      codes_(new std::int16_t[places_.size() * kPageBlocks * (channels_ * block_ + 1)]),
      filling_(channels_ * block_),
      shared_(filling_.size()) {
  const std::int64_t ready_blocks = std::min(ready_frames, capacity_) / block_ + 2 * kPageBlocks;
  std::fill_n(codes_.get(), ready_blocks * (channels_ * block_ + 1), 0);
}

std::int16_t* RenderQueue::codes_of(std::int64_t block) const noexcept {
  const std::int64_t place = places_[block / kPageBlocks % std::ssize(places_)];
  return &codes_[(place * kPageBlocks + block % kPageBlocks) * (channels_ * block_ + 1)];
}

void RenderQueue::write(std::span<const float> interleaved) noexcept {
  for (std::int64_t end = end_.load(); !interleaved.empty();) {
    const std::int64_t wanting = block_ - end % block_;
    const auto piece = take_front(interleaved, wanting * channels_);
    const std::int64_t frames = std::ssize(piece) / channels_;
    for (std::int64_t channel = 0; channel < channels_; ++channel) {
      const std::int64_t first = channel * block_ + end % block_;
      pick_channel(piece, channel, std::span(filling_).subspan(first, frames));
      for (std::int64_t i = first; i < first + frames && frames < wanting; ++i) {
        shared_[i].store(filling_[i], std::memory_order_release);
      }
    }
    if (frames == wanting) {
      seal(end / block_);
    }
    end_.store(end += frames, std::memory_order_release);
  }
}

void RenderQueue::seal(std::int64_t block) noexcept {
  if (const std::int64_t page = block / kPageBlocks; block % kPageBlocks == 0) {
    const std::int64_t oldest = released_.load() / block_ / kPageBlocks;
    std::int64_t free = 0;
    while (owners_[free] >= oldest && owners_[free] < page &&
           places_[owners_[free] % std::ssize(places_)] == free) {
      ++free;
    }
    owners_[free] = page;
    places_[page % std::ssize(places_)] = free;
  }
  int exponent = 0;
  std::frexp(peak_of(filling_) / kInt16FullScale, &exponent);
  std::int16_t* codes = codes_of(block);
  codes[0] = static_cast<std::int16_t>(std::max(exponent, kLeastExponent));
  std::transform(filling_.begin(), filling_.end(), codes + 1,
                 [scale = two_to_the(-codes[0])](float sample) {
                   const float size = smaller(std::abs(scale * sample) + 0.5F, kInt16FullScale - 1);
                   return static_cast<std::int16_t>(std::copysign(size, sample));
                 });
  unecho::clear(filling_);
}

// Each side announces itself before it looks at the other, in one total order. So either the writer
// sees the reader's new claim, or the reader sees that a clear has begun.
void RenderQueue::clear() noexcept {
  ++clears_;
  const std::int64_t written = end_.load();
  const std::int64_t end = block_start(std::min(written, claimed_.load()) + block_ - 1);
  if (end > written) {
    seal(written / block_);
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
  for (std::int64_t first = 0; first < std::ssize(shared_); first += block_) {
    std::transform(&shared_[first], &shared_[first + view.end % block_], &copying_[first],
                   [](const auto& sample) { return sample.load(std::memory_order_acquire); });
  }
  // If the writer has begun the next block, the copy is torn, but the codes make it needless.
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
  vectorised([&] {
    for (std::int64_t block = first / block_, skipped = first % block_; !samples.empty();
         ++block, skipped = 0) {
      const auto piece = take_front(samples, block_ - skipped);
      const std::int64_t at = static_cast<std::int64_t>(channel) * block_ + skipped;
      if (block * block_ < sealed_) {
        const std::int16_t* codes = codes_of(block);
        std::transform(codes + 1 + at, codes + 1 + at + piece.size(), piece.begin(),
                       [scale = two_to_the(codes[0])](float code) { return scale * code; });
      } else {
        std::copy_n(&copy_[at], piece.size(), piece.begin());
      }
    }
  });
}

void RenderQueue::reset() noexcept {
  end_ = cleared_ = released_ = claimed_ = kept_ = sealed_ = 0;
  unecho::clear(filling_);
  clears_ = 0;
  paused_ = false;
  view_ = {};
}

}  // namespace unecho
