#include "delay/aligned_far.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "delay/phase_ramp.hpp"

namespace unecho {

AlignedFar::AlignedFar(const Grid& grid, const RenderBuffer& buffer, const Alignment& alignment)
    : grid_(grid),
      buffer_(buffer),
      alignment_(alignment),
      samples_(buffer.channels() * grid.frame_samples),
      shift_(grid.bins) {
  for (std::size_t channel = 0; channel < buffer.channels(); ++channel) {
    channels_.emplace_back(&samples_[channel * grid.frame_samples], grid.frame_samples);
  }
}

FarFrame AlignedFar::frame(std::ptrdiff_t age, std::size_t arrival) noexcept {
  const auto back = static_cast<double>(age) * static_cast<double>(grid_.hop_samples);
  const double exact = offset(arrival) + back * (1 - alignment_.stretch);
  const std::int64_t whole = std::llround(exact);
  const std::size_t length = grid_.frame_samples;
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    buffer_.read(channel, buffer_.time() - whole - static_cast<std::int64_t>(length),
                 std::span(samples_).subspan(channel * length, length));
  }
  const double fraction = exact - static_cast<double>(whole);
  if (fraction != 0 && std::exchange(fraction_, fraction) != fraction) {
    fill_phase_ramp(-2 * std::numbers::pi * fraction / static_cast<double>(grid_.fft_size), 0,
                    shift_);
  }
  return {channels_, fraction == 0 ? nullptr : &shift_, static_cast<float>(alignment_.stretch)};
}

const std::array<float, 2>& AlignedFar::powers() noexcept {
  if (std::exchange(version_, buffer_.version()) != buffer_.version()) {
    const auto power_at = [this](double offset) {
      const std::int64_t end =
          std::min<std::int64_t>(buffer_.end(), buffer_.time() - std::llround(offset));
      const auto samples = std::span(samples_).first(grid_.frame_samples / 2);
      float most = 0;
      for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
        buffer_.read(channel, end - std::ssize(samples), samples);
        most = std::max(most, mean_square(samples));
      }
      return most;
    };
    constexpr double kEarlyEchoS = 0.25;
    powers_ = {power_at(offset(0)), power_at(offset(0) - kEarlyEchoS * grid_.sample_rate_hz)};
  }
  return powers_;
}

std::size_t AlignedFar::frames_beyond(std::int64_t position, std::size_t arrival) const noexcept {
  const std::int64_t beyond = buffer_.time() - std::llround(offset(arrival)) - position;
  return beyond > 0 ? (static_cast<std::size_t>(beyond) - 1) / grid_.hop_samples + 1 : 0;
}

std::size_t AlignedFar::revised_frames(std::size_t arrival, std::size_t ahead) const noexcept {
  if (alignment_.events.moved || (arrival > 0 && alignment_.events.second_found)) {
    return std::numeric_limits<std::size_t>::max();
  }
  // What sounded before a gap stays where it was, and so does its reverberation.
  constexpr double kSinceGapS = 0.048;
  const std::size_t since_gap = alignment_.events.gap ? grid_.hops_in(kSinceGapS) + ahead : 0;
  const auto extra = static_cast<std::int64_t>(ahead * grid_.hop_samples);
  return std::max(frames_beyond(buffer_.revised_from() - extra, arrival), since_gap + 1) - 1;
}

}  // namespace unecho
