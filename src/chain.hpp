#pragma once

#include <span>

#include "delay/aligned_far.hpp"
#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The signal processing for one microphone, one hop at a time. Allocates only on construction.
class Chain {
 public:
  virtual ~Chain() = default;

  /// All samples are finite and bounded. `out` is `output_delay_samples` behind `mic`. Tells
  /// `feedback` how well the far end fitted. `leader` is that of the microphone
  /// that hears the echo best, and null for that one itself.
  virtual void process(AlignedFar& far, std::span<const float> mic, std::span<float> out,
                       const Feedback* leader, Feedback& feedback) noexcept = 0;

  /// Takes effect smoothly. A chain without a suppressor ignores it.
  virtual void set_removal(const Removal& /*removal*/) noexcept {}

  /// Forgets everything.
  virtual void reset() noexcept = 0;

  /// Prepares to hear the same recording from its start again, and keeps what was learnt.
  virtual void rewind() noexcept = 0;

  /// Fills the fields that describe one microphone.
  [[nodiscard]] virtual Stats stats() const noexcept = 0;
};

}  // namespace unecho
