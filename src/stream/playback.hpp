#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/block_adapter.hpp"
#include "stream/echo_locator.hpp"
#include "stream/pacer.hpp"
#include "stream/shared_ring.hpp"

namespace unecho {

/// Carries played audio from the playback thread to the capture thread, and pairs it with what was
/// captured. One thread calls `play`, and the other all else. Allocates only on construction.
/// Blocks hold whole frames, of float or std::int16_t.
class Playback {
 public:
  explicit Playback(const Settings& settings);

  template <typename Sample>
  void play(std::span<const Sample> far) noexcept;

  /// Has `blocks` process `mic`, with the played audio that goes with it.
  template <typename Sample>
  void capture(std::span<const Sample> mic, std::span<Sample> out, BlockAdapter& blocks) noexcept;

  void add_counts(Stats& stats) const noexcept;

  /// Only while neither thread is at work.
  void reset() noexcept;

 private:
  /// How many frames of far go with the next `mic_frames`.
  [[nodiscard]] std::int64_t far_frames_for(std::int64_t mic_frames) const noexcept;

  [[nodiscard]] Pacer::Plan plan_block(std::int64_t mic_frames, BlockAdapter& blocks) noexcept;
  /// Takes the far for `mic_frames` off the front of `plan`.
  [[nodiscard]] std::span<const float> take(Pacer::Plan& plan, std::int64_t mic_frames) noexcept;

  const Settings settings_;
  SharedRing<float> queue_;
  EchoLocator locator_;

  // Written by the playback thread.
  Floats played_;
  bool overflowing_ = false;
  std::atomic<std::uint64_t> overflows_ = 0;
  std::atomic<std::uint64_t> non_finite_samples_ = 0;

  // Written by the capture thread.
  Pacer pacer_;
  Floats taken_;
  Floats captured_;
  std::int64_t far_remainder_ = 0;  ///< The fraction of a frame that is due, times mic's rate.
};

}  // namespace unecho
