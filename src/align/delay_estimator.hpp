#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "align/correlator.hpp"

namespace unecho {

/// When the echo reaches the microphone, in samples after the far end was played.
struct Arrival {
  double strongest;
  double earliest;
};

/// Finds how far the echo lags the far-end signal. Allocates only on construction.
class DelayEstimator {
 public:
  DelayEstimator(int sample_rate_hz, std::size_t max_lag_samples);

  /// While `cancelling` a clear echo, nothing is to be found elsewhere, so it is only followed.
  void observe(std::span<const float> far, std::span<const float> mic, bool cancelling) noexcept;

  /// The last echo that was found, or nothing while none has been heard.
  [[nodiscard]] const std::optional<Arrival>& arrival() const noexcept { return state_.arrival; }

  /// The correlation at the echo's lag, or at the best candidate, in standard deviations of chance.
  [[nodiscard]] float score() const noexcept { return state_.score; }

  /// For how many seconds the far end has played since its echo was last heard.
  [[nodiscard]] double unanswered_s() const noexcept { return state_.unanswered_s; }

  /// Forgets the signals, and takes `arrival` as found.
  void reset(std::optional<Arrival> arrival = {}) noexcept;

 private:
  struct Peak {
    double lag_samples = 0;
    float score = 0;
  };

  void search() noexcept;
  void follow_echo(Arrival& arrival) noexcept;
  [[nodiscard]] Peak peak_between(std::size_t segment, double first_lag, double last_lag) noexcept;
  [[nodiscard]] double earliest_before(const Peak& peak) noexcept;
  [[nodiscard]] std::size_t segment_of(double lag_samples) const noexcept;

  double sample_rate_hz_;
  Correlator correlator_;

  struct State {
    std::optional<Arrival> arrival;
    std::array<double, 4> leads_samples{};  // of the earliest arrival, in the last looks
    float score = 0;
    double unanswered_s = 0;
    Peak candidate;
    int confirmations = 0;
    std::size_t blocks = 0;
  } state_;
};

}  // namespace unecho
