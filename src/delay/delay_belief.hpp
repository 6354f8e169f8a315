#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The probabilities of a hidden Markov model over the delay. Its states are an echo at each lag of
/// a window, no echo, and locked: the echo is what the filter estimates, at the present lag. Lags
/// come in blocks, and are numbered from the window's first. Allocates only on construction.
class DelayBelief {
 public:
  static constexpr std::size_t kLags = 64;  ///< In a block.
  using Lags = std::array<float, kLags>;

  /// The chances that in one step the echo jumps, vanishes and appears.
  struct Changes {
    float jump, vanish, appear;
  };

  explicit DelayBelief(std::size_t blocks) : blocks_(blocks), shaped_(blocks), shapes_(blocks) {}

  [[nodiscard]] float no_echo() const noexcept { return no_echo_; }
  [[nodiscard]] float locked() const noexcept { return locked_; }
  /// Of all lags in each block.
  [[nodiscard]] std::span<const float> blocks() const noexcept { return blocks_; }
  /// Summed over the blocks within `reach` of one.
  [[nodiscard]] float around(std::size_t block, std::size_t reach) const noexcept;
  /// Of a lag and its two neighbours, which need no other read position.
  [[nodiscard]] float near(std::size_t lag) const noexcept {
    return at(lag - 1) + at(lag) + at(lag + 1);
  }
  /// The likeliest lag of the likeliest block, to a fraction.
  [[nodiscard]] double peak() const noexcept;

  /// Lets a step pass. A jump most likely lands near the `present` lag, if there is one.
  void predict(const Changes& changes, std::optional<std::size_t> present) noexcept;

  // These multiply by the odds of an observation, against no echo. `normalise` must follow.
  void weigh_locked(float odds) noexcept { locked_ *= odds; }
  void weigh_block(std::size_t block, float odds) noexcept { blocks_[block] *= odds; }
  void weigh_lags(std::size_t block, const Lags& odds) noexcept;
  /// Returns the weight that all states with an echo had.
  float normalise() noexcept;

  /// Moves the window on by so many blocks. What leaves it is forgotten.
  void slide(std::int64_t blocks) noexcept;
  /// Forgets all but the probability that the echo is where it is expected.
  void reset(float locked) noexcept;

 private:
  [[nodiscard]] float at(std::size_t lag) const noexcept;
  void add(std::size_t lag, float probability) noexcept;

  // A share of a block's probability has a known shape over its lags, and the rest is even. So a
  // block whose lags are not looked at costs a few operations.
  Floats blocks_;
  Floats shaped_;
  std::vector<Lags> shapes_;  // each sums to 1
  Floats landing_ = blocks_;
  float locked_ = 0;
  float no_echo_ = 1;
};

}  // namespace unecho
