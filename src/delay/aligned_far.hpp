#pragma once

#include "delay/alignment.hpp"
#include "filter/far_frame.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Cuts frames out of the render buffer where an alignment says. Audio that has not been handed
/// over yet is taken as silence. Allocates only on construction.
class AlignedFar {
 public:
  /// The strongest arrival, and a second loudspeaker's.
  static constexpr std::size_t kArrivals = 2;

  /// The buffer and the alignment must outlive this, and may change between hops.
  AlignedFar(const Grid& grid, const RenderBuffer& buffer, const Alignment& alignment);

  [[nodiscard]] const Alignment& alignment() const noexcept { return alignment_; }

  /// The frame at the first tap, or `age` hops before, or after if that is negative. Valid until
  /// the next call.
  [[nodiscard]] FarFrame frame(std::ptrdiff_t age = 0, std::size_t arrival = 0) noexcept;

  /// Mean squares of the loudest channel, over half a frame: at the first tap, and as far ahead of
  /// it as an echo that comes early is likely to be. Each is computed once a hop.
  [[nodiscard]] float present_power() noexcept { return powers()[0]; }
  [[nodiscard]] float upcoming_power() noexcept { return powers()[1]; }

  /// How many of the frames before the newest, which is `ahead` hops after the first tap's, read
  /// differently now than a hop ago. May be huge.
  [[nodiscard]] std::size_t revised_frames(std::size_t arrival = 0,
                                           std::size_t ahead = 0) const noexcept;
  /// How many of the newest frames reach into audio that has not been handed over.
  [[nodiscard]] std::size_t partial_frames() const noexcept {
    return frames_beyond(buffer_.end(), 0);
  }

 private:
  const std::array<float, 2>& powers() noexcept;
  [[nodiscard]] double offset(std::size_t arrival) const noexcept {
    return arrival == 0 ? alignment_.offset : alignment_.second_offset.value_or(0);
  }
  [[nodiscard]] std::size_t frames_beyond(std::int64_t position,
                                          std::size_t arrival) const noexcept;

  Grid grid_;
  const RenderBuffer& buffer_;
  const Alignment& alignment_;
  Floats samples_;
  std::vector<std::span<const float>> channels_;
  Spectrum shift_;
  double fraction_ = 0;
  std::array<float, 2> powers_{};
  std::uint64_t version_ = 0;  // of the buffer, for which those were computed
};

}  // namespace unecho
