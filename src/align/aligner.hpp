#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "align/delay_estimator.hpp"
#include "dsp/delay_line.hpp"
#include "dsp/grid.hpp"
#include "dsp/spike_limiter.hpp"
#include "separate/far_frame.hpp"

namespace unecho {

/// Delays the far end, so that its echo falls just inside the echo model's taps.
/// Allocates only on construction.
class Aligner {
 public:
  /// With `known_delay_samples`, the echo is looked for at that delay alone.
  Aligner(const Grid& grid, std::size_t channels, std::size_t taps,
          std::optional<int> known_delay_samples);

  /// Takes one hop of each far channel and of the microphone. `cancelling` tells whether the echo
  /// model is doing well as it stands. Returns what the model must do, if the delay was changed.
  std::optional<Realignment> push(std::span<const float> far, std::span<const float> mic,
                                  bool cancelling) noexcept;

  /// The delayed far end, up to `taps` hops ago. Valid until the next call.
  [[nodiscard]] FarFrame frame(std::size_t hops_ago = 0) noexcept;

  /// Lengthens the delay by a fraction of a sample, to follow drift.
  void nudge(double samples) noexcept;

  /// Follows a slip of the far stream, after which the echo lags `samples` more.
  void far_moved(int samples) noexcept;

  /// Takes an extra hop of each far channel, after which the echo lags a hop more.
  void push_far(std::span<const float> far) noexcept;

  [[nodiscard]] std::optional<double> delay_samples() const noexcept;
  [[nodiscard]] const DelayEstimator& estimator() const noexcept { return estimator_; }

  /// The tap that holds the strongest arrival, once that is known.
  [[nodiscard]] std::optional<std::size_t> direct_tap() const noexcept;

  /// Forgets the signals, and takes the delay back to what it was when they began.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] std::optional<Realignment> place(const Arrival& arrival, bool cancelling) noexcept;
  [[nodiscard]] int move_window(const Arrival& arrival) noexcept;
  void append(std::span<const float> far) noexcept;
  /// Where the delay cannot shrink any further, moves the taps toward the echo instead.
  [[nodiscard]] std::optional<Realignment> give_up_taps() noexcept;
  void set_lag(double samples) noexcept;

  Grid grid_;
  std::optional<int> known_delay_samples_;
  std::size_t search_from_samples_;
  double max_lag_samples_;
  double margin_samples_;
  double most_lead_samples_;
  SpikeLimiter limiter_;
  std::vector<DelayLine> lines_;
  DelayEstimator estimator_;

  double lag_samples_ = 0;                // of the first tap
  std::optional<double> direct_samples_;  // from the first tap to the strongest arrival
  double drifted_samples_ = 0;
  double owed_samples_ = 0;  // by which the lag should be less than none

  Floats limited_;
  Floats mix_;
  Spectrum shift_;
  std::vector<std::span<const float>> frames_;
};

}  // namespace unecho
