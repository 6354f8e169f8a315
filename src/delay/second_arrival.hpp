#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "delay/alignment.hpp"

namespace unecho {

/// A second loudspeaker's echo: it is sought while the filters fall short, and kept while it
/// explains echo. Times are of far-end sound.
class SecondArrival {
 public:
  /// Takes a hop in which the far end is audible.
  void take(const Feedback& feedback, double hop_s) noexcept {
    const double step_s = feedback.converged ? -kConvergedWeight * hop_s : hop_s;
    short_s_ = std::clamp(short_s_ + step_s, 0.0, 2 * kSeekAfterS);
    seeking_s_ = short_s_ > kSeekAfterS ? seeking_s_ + hop_s : 0;
    echo_ += hop_s / kShareS * (feedback.second_echo - echo_);
    both_ += hop_s / kShareS * (feedback.echo - both_);
    // The hiss in a pause gives the new path nothing to learn from.
    wait_s_ -= after_ && feedback.hushed ? 0 : hop_s;
    proposed_s_ += hop_s;
    if (after_ && wait_s_ < 0 && echo_ < kLeastShare * both_) {
      after_.reset();
      wait_s_ = kRestS;
    }
  }

  [[nodiscard]] bool sought() const noexcept {
    // Double talk falls short too, and may last. So the search soon takes breaks.
    const bool due = seeking_s_ < kSeekEveryS || std::fmod(seeking_s_, kSeekEveryS) < kSeekForS;
    return !after_ && seeking_s_ > 0 && due && wait_s_ <= 0;
  }
  /// Whether one arrival has long been enough.
  [[nodiscard]] bool needless() const noexcept { return short_s_ == 0; }

  /// Takes a peak that lies `after` the first arrival, and returns whether it has stayed for long
  /// enough to be an arrival. Peaks are the same `within` so many samples.
  bool lasts(double after, double within) noexcept {
    if (proposed_s_ > kForgottenS || std::abs(after - proposed_) > within) {
      proposed_ = after;
      proposed_s_ = 0;
    }
    return proposed_s_ >= kLastsS;
  }
  /// The same, and follows a peak that lasts.
  bool propose(double after, double within) noexcept {
    if (!lasts(after, within)) {
      return false;
    }
    after_ = after;
    echo_ = both_ = 0;
    wait_s_ = kProbationS;
    return true;
  }
  /// In samples after the first arrival.
  [[nodiscard]] std::optional<double> after() const noexcept { return after_; }

 private:
  // One of two loudspeakers is alone now and then, and the first path's tail holds a part of the
  // other. So the filter can seem converged for most of the time.
  static constexpr double kConvergedWeight = 0.25;
  static constexpr double kSeekAfterS = 0.5;
  static constexpr double kSeekEveryS = 8;
  static constexpr double kSeekForS = 2;
  static constexpr double kLastsS = 0.6;  // one beat of a drum matches the next, but not for long
  static constexpr double kForgottenS = 3;
  static constexpr double kShareS = 2;
  static constexpr double kProbationS = 1.5;   // music that repeats itself looks like one too
  static constexpr double kLeastShare = 0.01;  // of the whole estimate's power
  static constexpr double kRestS = 20;         // after one was dropped

  std::optional<double> after_;
  double proposed_ = 0;
  double proposed_s_ = kForgottenS;
  double short_s_ = 0;
  double seeking_s_ = 0;
  double echo_ = 0;
  double both_ = 0;
  double wait_s_ = 0;
};

}  // namespace unecho
