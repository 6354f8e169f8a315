#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/far_queue.hpp"
#include "stream/fixed_delay.hpp"
#include "stream/recentrer.hpp"

namespace unecho {

/// Runs the chains on blocks of any size, so that they only ever see whole hops of clean samples at
/// one rate. Allocates only on construction.
class BlockAdapter {
 public:
  explicit BlockAdapter(const Settings& settings);

  /// The blocks hold whole frames and cover the same time. `out` may be the same as `mic`.
  /// Samples are float or std::int16_t.
  template <typename FarSample, typename Sample>
  void process(std::span<const FarSample> far, std::span<const Sample> mic,
               std::span<Sample> out) noexcept;

  /// Whether the chains could use a hop of far ahead of time, through `push_far`.
  [[nodiscard]] bool wants_far() const noexcept { return recentrer_.wants_far(); }
  void push_far(std::span<const float> far) noexcept;

  /// As ChainBank::far_repeats.
  void far_repeats(int samples) noexcept { recentrer_.chains().far_repeats(samples); }

  [[nodiscard]] int latency_samples() const noexcept { return latency_samples_; }
  [[nodiscard]] Stats stats() const noexcept;
  void reset() noexcept;

 private:
  /// Moves a piece from the front of `far` to the queue.
  template <typename FarSample>
  void queue_piece(std::span<const FarSample>& far) noexcept;
  void run_hop() noexcept;

  Recentrer recentrer_;
  FarQueue far_queue_;
  FixedDelay mic_delay_;  ///< Holds mic back as long as the queue does far.
  std::size_t mic_channels_;
  int latency_samples_;

  Floats far_piece_;
  Floats far_hop_;
  Floats mic_hop_;
  Floats out_hop_;
  std::size_t filled_ = 0;  ///< Samples of `mic_hop_` that have arrived.
  Stats counts_;
};

}  // namespace unecho
