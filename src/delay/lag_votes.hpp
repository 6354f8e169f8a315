#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "delay/fingerprint.hpp"

namespace unecho {

/// Finds, to about 10 ms, how far mic lags far, over a range of many seconds. It is coarser and far
/// cheaper than the chain's own search, and serves to bring the echo within reach of that.
/// Allocates only on construction.
class LagVotes {
 public:
  struct Peak {
    double lag_ms = 0;
    float score = 0;  ///< In standard deviations of independent bits.

    /// Whether chance is ruled out.
    [[nodiscard]] bool is_echo() const noexcept;
    /// Whether this is an echo, and a clearly better one than `other`.
    [[nodiscard]] bool beats(const Peak& other) const noexcept;
  };

  /// `vote` may be given up to `lags` prints of far.
  LagVotes(std::size_t lags, double memory_s);

  /// Compares the next print of mic with consecutive prints of far. Mic's print is number
  /// `first_lag` in its stream if far's first is number 0 in its own.
  void vote(Fingerprint mic, std::span<const Fingerprint> far, std::int64_t first_lag) noexcept;

  /// Among the lags of the last vote.
  [[nodiscard]] Peak best() const noexcept;
  [[nodiscard]] Peak best_between(double shortest_ms, double longest_ms) const noexcept;

  void reset() noexcept;

 private:
  [[nodiscard]] std::size_t slot(std::int64_t lag) const noexcept;

  float decay_;
  float weight_;
  std::vector<float> scores_;  ///< A ring over lags, so that the range may slide.
  std::int64_t shortest_ = 0;
  std::int64_t longest_ = -1;
};

}  // namespace unecho
