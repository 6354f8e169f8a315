#pragma once

#include <cstdint>
#include <span>

#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/chain_bank.hpp"
#include "stream/shared_ring.hpp"

namespace unecho {

/// Runs the chains, and keeps clock drift from carrying the echo's lag out of the second that they
/// can follow. It holds far back when the lag grows, and asks for far ahead of time when it
/// shrinks. Neither can be heard. Allocates only on construction.
class Recentrer {
 public:
  Recentrer(const Settings& settings, double max_hold_s);

  /// As ChainBank::process.
  void process(std::span<const float> far, std::span<const float> mic,
               std::span<float> out) noexcept;

  /// Whether the caller should give the next hop of far to `push_far`, if it has that hop already.
  [[nodiscard]] bool wants_far() const noexcept { return wanted_hops_ > 0; }
  void push_far(std::span<const float> far) noexcept;

  /// The delay is that behind the far given last, so each `push_far` adds a hop to it.
  [[nodiscard]] Stats stats() const noexcept;

  [[nodiscard]] ChainBank& chains() noexcept { return chains_; }
  void reset() noexcept;

 private:
  void review() noexcept;
  [[nodiscard]] std::int64_t hops_in(double ms) const noexcept;

  ChainBank chains_;
  int hop_samples_;
  double hop_ms_;
  double base_delay_ms_;  ///< Where the chains' range begins.
  std::int64_t max_held_hops_;
  Floats hop_;
  SharedRing<float> history_;  ///< Of far. Written only once a hold draws near.

  bool recording_ = false;
  std::int64_t held_hops_ = 0;
  std::int64_t wanted_hops_ = 0;
  std::int64_t hops_since_review_ = 0;
  double shrunk_ms_ = 0;  ///< What drift has taken off the lag.
};

}  // namespace unecho
