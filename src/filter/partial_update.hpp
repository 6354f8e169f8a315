#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// Picks the groups of kLanes bins that learn from a frame, because learning is most of the cost.
///
/// Overlapping frames repeat each other, so groups take turns. And a few frames of speech hold most
/// of the evidence, so a group passes when a frame would tell it little.
class PartialUpdate {
 public:
  explicit PartialUpdate(const Grid& grid);

  /// From one turn of a group to its next.
  [[nodiscard]] double period_s() const noexcept { return period_s_; }

  /// Returns the groups in rising order, valid until the next call. A bin tells much where the
  /// `residual` that the covariance predicts shows against its noise `variance`. When `urgent`,
  /// turns come every hop, and none is passed.
  std::span<const std::size_t> pick(const Floats& residual, const Floats& variance,
                                    bool urgent) noexcept;

  void reset() noexcept { hops_ = 0; }

 private:
  std::size_t period_hops_;
  double period_s_;
  std::size_t speech_groups_;
  std::size_t high_groups_;  // the ends of both
  std::size_t hops_ = 0;
  std::vector<std::size_t> picked_;
};

}  // namespace unecho
