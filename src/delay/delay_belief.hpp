#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"

namespace unecho {

/// The probabilities of a hidden Markov model over the delay. Its states are:
///
/// - a direct sound at one of the lags of a block;
/// - diffuse echo, which has no direct sound, in a block;
/// - locked: the echo is what the filter estimates, at the present lag;
/// - no echo.
///
/// Blocks are numbered from the window's first. Allocates only on construction.
class DelayBelief {
 public:
  static constexpr std::size_t kLags = 64;
  static constexpr std::size_t kDiffuseBlocks = 3;  ///< How well diffuse echo can be placed.
  using Lags = std::array<float, kLags>;

  struct Place {
    std::size_t block = 0;
    std::size_t lag = 0;
  };

  /// The chances that in one step the echo jumps, vanishes and appears.
  struct Changes {
    float jump;
    float vanish;
    float appear;
  };

  /// `diffuse_share` of all new echoes have no direct sound.
  DelayBelief(std::size_t blocks, float diffuse_share);

  [[nodiscard]] std::size_t blocks() const noexcept { return peaked_.size(); }
  [[nodiscard]] float no_echo() const noexcept { return no_echo_; }
  [[nodiscard]] float locked() const noexcept { return locked_; }
  [[nodiscard]] float direct_in(std::size_t block) const noexcept {
    return peaked_[block] + flat_[block];
  }
  [[nodiscard]] float in(std::size_t block) const noexcept {
    return direct_in(block) + diffuse_[block];
  }
  /// Summed over the blocks within `reach` of one.
  [[nodiscard]] float around(std::size_t block, std::size_t reach) const noexcept;
  /// Of the direct sound at a lag of a block, which may lie in the next one.
  [[nodiscard]] float direct_at(std::size_t block, std::ptrdiff_t lag) const noexcept;
  /// Of the states that need no other read position than `present`, the locked one aside.
  [[nodiscard]] float near(Place present) const noexcept;

  /// Lets a step pass. A jump most likely lands near the `present` place, if there is one.
  void predict(const Changes& changes, const Place* present) noexcept;

  // These multiply by the odds of an observation, against no echo. `normalise` must follow.
  void weigh_locked(float odds) noexcept { locked_ *= odds; }
  void weigh_blocks(std::span<const float> odds) noexcept;
  void weigh_lags(std::size_t block, const Lags& odds) noexcept;
  /// Returns the weight that all states with an echo had.
  float normalise() noexcept;

  /// Moves the window on by so many blocks. What leaves it is forgotten.
  void slide(std::int64_t blocks) noexcept;
  /// Forgets all but the probability that the echo is where it is expected.
  void reset(float locked) noexcept;

 private:
  void spread(float probability, const Place* present) noexcept;
  void add_direct(Place place, float probability) noexcept;

  float diffuse_share_;
  // The direct sound's probability in a block is that of a known shape, and an even part. So a
  // block whose lags are not looked at costs a few operations.
  Floats peaked_;
  Floats flat_;
  Floats diffuse_;
  std::vector<Lags> shapes_;  // each sums to 1
  Floats landing_;
  float locked_ = 0;
  float no_echo_ = 1;
};

}  // namespace unecho
