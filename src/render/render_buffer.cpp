#include "render/render_buffer.hpp"

#include <algorithm>
#include <utility>

namespace unecho {
namespace {

// A longer wait for audio is a pause of the loudspeaker. After a shorter one, the delay tracker
// finds the echo quickly if the guess was wrong.
constexpr double kMostJitterS = 0.25;
constexpr double kReadyS = 4;  // of the queue: a longer answer has its memory mapped as it comes
constexpr double kCatchUpWithinS = 0.03;  // a stalled thread hands over as much as it owes
constexpr double kUnderrunS = 0.04;       // unequal blocks alone leave shorter shortfalls

}  // namespace

RenderBuffer::RenderBuffer(int sample_rate_hz, std::size_t channels, double history_s,
                           double ahead_s)
    : rate_hz_(sample_rate_hz),
      channels_(channels),
      history_(frames_in(history_s)),
      queue_(channels, history_ + frames_in(ahead_s + kSlackS), history_ + frames_in(kReadyS)) {}

void RenderBuffer::open(std::int64_t frames, std::int64_t reach, std::int64_t delay) noexcept {
  s_.reach = reach;
  const std::int64_t wanted = frames + reach + frames_in(kMostJitterS);
  s_.claimed = in_queue(s_.captured + s_.skew) + wanted;
  RenderQueue::View view = queue_.claim(s_.claimed);
  if (std::exchange(s_.clears, view.clears) != view.clears) {
    cut();
    drop_unkept();
    s_.next = view.cleared;
    // The new audio may begin beyond the claim. After yet another clear, it has to wait a block.
    const std::int64_t claim = std::max(s_.claimed, s_.next + wanted);
    if (const RenderQueue::View again = queue_.claim(claim); again.clears == view.clears) {
      view = again;
      s_.claimed = claim;
    }
  }
  if (view.paused) {
    cut();
  } else if (view.end > s_.next) {
    take_arrival(view.end - s_.next, frames, delay);
  }
  s_.claimed = std::min(s_.claimed, view.end);
  s_.captured += frames;

  const bool starved = s_.growing && -backlog() > frames_in(kUnderrunS);
  s_.underruns += starved && !s_.starved ? 1 : 0;
  s_.starved = starved;
}

void RenderBuffer::take_arrival(std::int64_t arrived, std::int64_t frames,
                                std::int64_t delay) noexcept {
  const std::int64_t late = -backlog();
  const std::int64_t still_late = late + frames - arrived;
  const bool jitter = late <= 0 || (late <= frames_in(kMostJitterS) && still_late <= delay);
  if (!s_.growing || !(jitter || std::abs(still_late) <= frames_in(kCatchUpWithinS))) {
    begin_stretch(arrived);
    return;
  }
  s_.skips += jitter || late <= frames_in(kCatchUpWithinS) ? 0 : 1;
  s_.skew -= std::clamp<std::int64_t>(still_late, 0, std::max<std::int64_t>(late, 0));
  s_.edited_from = std::min(s_.edited_from, last().end);
  last().end += arrived;
  s_.next += arrived;
}

void RenderBuffer::begin_stretch(std::int64_t frames) noexcept {
  const std::int64_t begin = std::max(s_.captured + s_.skew, last().end);
  std::shift_left(s_.stretches.begin(), s_.stretches.end(), 1);
  last() = {begin, begin + frames, s_.next - begin};
  s_.edited_from = std::min(s_.edited_from, begin);
  s_.next += frames;
  s_.growing = true;
}

void RenderBuffer::cut() noexcept {
  s_.growing = false;
  if (backlog() <= 0) {
    return;
  }
  const std::int64_t end = s_.captured + s_.skew;
  s_.next = in_queue(end);
  for (Stretch& stretch : s_.stretches) {
    stretch.end = std::min(stretch.end, end);
    stretch.begin = std::min(stretch.begin, end);
  }
  s_.edited_from = std::min(s_.edited_from, end);
}

/// A head that was shifted may have passed audio that a clear has since given back to the writer.
void RenderBuffer::drop_unkept() noexcept {
  for (Stretch& stretch : s_.stretches) {
    if (const std::int64_t end = std::max(stretch.begin, s_.kept - stretch.to_queue);
        end < stretch.end) {
      stretch.end = end;
      s_.edited_from = std::min(s_.edited_from, end);
    }
  }
}

void RenderBuffer::advance(std::int64_t frames) noexcept {
  ++version_;
  s_.time += frames;
  std::int64_t end = head() + std::clamp<std::int64_t>(backlog(), 0, s_.reach);
  if (last().end + last().to_queue > s_.claimed) {
    end = std::min(end, s_.claimed - last().to_queue);
  }
  const bool more_sound = end > s_.end && s_.end < last().end;
  s_.revised_from = std::min(std::exchange(s_.edited_from, kNever), more_sound ? s_.end : kNever);
  s_.end = end;
}

void RenderBuffer::close() noexcept {
  s_.kept = std::max(s_.released, std::min(s_.claimed, in_queue(s_.captured + s_.skew)));
  s_.released = std::clamp(in_queue(head() - history_), s_.released, s_.kept);
  queue_.release(s_.released, s_.kept);
}

void RenderBuffer::shift_head(std::int64_t frames) noexcept {
  s_.skips += frames > frames_in(kMostJitterS) ? 1 : 0;
  s_.skew += frames;
}

std::int64_t RenderBuffer::in_queue(std::int64_t position) const noexcept {
  for (const Stretch& stretch : s_.stretches) {
    if (std::max(position, stretch.begin) < stretch.end) {
      return std::max(position, stretch.begin) + stretch.to_queue;
    }
  }
  return s_.next;
}

void RenderBuffer::read(std::size_t channel, std::int64_t first,
                        std::span<float> samples) const noexcept {
  std::fill(samples.begin(), samples.end(), 0.0F);
  const std::int64_t end = std::min(first + std::ssize(samples), s_.end);
  for (auto stretch = s_.stretches.rbegin(); stretch != s_.stretches.rend() && stretch->end > first;
       ++stretch) {
    const std::int64_t from = std::max({first, stretch->begin, s_.released - stretch->to_queue});
    const std::int64_t to = std::min({end, stretch->end, s_.claimed - stretch->to_queue});
    if (from < to) {
      queue_.read(channel, from + stretch->to_queue, samples.subspan(from - first, to - from));
    }
  }
}

void RenderBuffer::reset() noexcept {
  queue_.reset();
  s_ = {};
}

}  // namespace unecho
