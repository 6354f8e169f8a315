#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "dsp/grid.hpp"

namespace unecho {

/// Which past frames of the far end the echo path uses, and in which bins.
///
/// The early response has a tap at every hop. The late one is weak, so taps half a frame apart
/// model it well enough. High bins, where rooms die away sooner, have a shorter tail.
/// References are numbered tap by tap, and within a tap channel by channel.
class TapLayout {
 public:
  TapLayout(const Grid& grid, std::size_t channels, std::size_t tail_hops);
  /// A smaller one for a second loudspeaker, whose memory is set aside whether it is needed or not.
  [[nodiscard]] static TapLayout second(const Grid& grid, std::size_t channels,
                                        std::size_t tail_hops);

  [[nodiscard]] std::size_t channels() const noexcept { return channels_; }

  /// The age of each tap's frame, in hops.
  [[nodiscard]] const std::vector<std::size_t>& lags() const noexcept { return lags_; }
  [[nodiscard]] std::size_t dense_taps() const noexcept { return dense_taps_; }
  [[nodiscard]] std::size_t references() const noexcept { return lags_.size() * channels_; }
  [[nodiscard]] std::optional<std::size_t> tap_at(std::ptrdiff_t lag) const noexcept;

  /// How many references each group of kLanes bins uses.
  [[nodiscard]] std::vector<std::size_t> references_per_group() const;

  /// For each reference: its block of the covariance.
  [[nodiscard]] std::vector<std::size_t> blocks() const;

 private:
  Grid grid_;
  std::size_t channels_;
  std::size_t dense_taps_;
  std::size_t joint_hops_;  // earlier taps share their covariance
  std::vector<std::size_t> lags_;
};

}  // namespace unecho
