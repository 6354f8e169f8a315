#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "delay/delay_controller.hpp"

namespace unecho {

/// Notes the jumps of the delay in one pass over a recording, so that a later pass can make each
/// where it happened, and not only where it was found. Times are those of the render buffer.
class JumpLog {
 public:
  /// Takes the controller's verdict on the hop that ends at `time`.
  void note(std::int64_t time, const DelayController& controller) {
    const Alignment::Events& events = controller.alignment().events;
    if (events.jumped) {
      // A jump that no echo bore out was a wrong guess on the way to this one.
      if (jumps_.empty() || jumps_.back().found != heard_) {
        jumps_.push_back({.happened = heard_, .from = heard_offset_});
      }
      jumps_.back().found = time;
      jumps_.back().offset = controller.offset();
    }
    heard_ = events.heard ? time : heard_;
    heard_offset_ = events.heard ? controller.offset() : heard_offset_;
  }

  /// Tells the controller of a jump that is due before the hop that starts at `time`.
  void replay(std::int64_t time, DelayController& controller) noexcept {
    for (; next_ < jumps_.size() && jumps_[next_].happened <= time; ++next_) {
      const Jump& jump = jumps_[next_];
      // By its size, because the filters and the offset may since have moved together.
      controller.foresee(controller.offset() + jump.offset - jump.from, jump.found);
    }
  }

  /// Replays from the first jump again.
  void rewind() noexcept { next_ = 0; }

 private:
  struct Jump {
    std::int64_t happened = 0;  // when the echo was last heard at the offset before
    std::int64_t found = 0;
    double from = 0;
    double offset = 0;
  };

  std::vector<Jump> jumps_;
  std::size_t next_ = 0;
  std::int64_t heard_ = 0;
  double heard_offset_ = 0;
};

}  // namespace unecho
