#pragma once

#include <memory>
#include <span>

#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The signal processing for one microphone, one hop at a time. Allocates only on construction.
class Chain {
 public:
  virtual ~Chain() = default;

  /// `far` holds one hop of each channel, one channel after the other, at the microphone's rate.
  /// All samples are finite and bounded. `out` lags `mic` by a frame less a hop.
  virtual void process(std::span<const float> far, std::span<const float> mic,
                       std::span<float> out) noexcept = 0;

  /// Tells that the caller has slipped the far stream, so that the echo lags `samples` more.
  virtual void far_moved(int /*samples*/) noexcept {}

  /// Takes an extra hop of far, with no mic beside it, so that the echo lags a hop more.
  virtual void push_far(std::span<const float> /*far*/) noexcept {}

  /// Forgets everything.
  virtual void reset() noexcept = 0;

  /// Prepares to hear the same recording from its start again, and keeps what was learnt.
  virtual void rewind() noexcept = 0;

  /// Fills the fields that describe the echo, and leaves the counters at zero.
  [[nodiscard]] virtual Stats stats() const noexcept = 0;
};

/// The chain that `settings` asks for.
[[nodiscard]] std::unique_ptr<Chain> make_chain(const Settings& settings);

}  // namespace unecho
