#pragma once

#include "delay/alignment.hpp"
#include "delay/correlator.hpp"

namespace unecho {

/// What has been seen since the echo was last heard where it was expected, and what follows from
/// it. The filter tells whether its estimate appears, and the correlation where else the echo is.
class Doubt {
 public:
  explicit Doubt(int sample_rate_hz) : sample_rate_hz_(sample_rate_hz) {}

  void take(const Feedback& feedback, double hop_s) noexcept;
  /// Takes the best peak of each report.
  void take(const Peak& best) noexcept;
  void settle() noexcept { s_ = {}; }

  /// For how long the far end has played, and how much time has passed.
  [[nodiscard]] double unanswered_s() const noexcept { return s_.unanswered_s; }
  [[nodiscard]] double elapsed_s() const noexcept { return s_.elapsed_s; }
  /// Whether the echo has stayed away for longer than a talker can hide it.
  [[nodiscard]] bool overdue() const noexcept;
  /// Whether the estimate was large enough to be seen, and the microphone held too little of it.
  [[nodiscard]] bool refuted() const noexcept;
  /// Whether it was large enough to be seen, and was there.
  [[nodiscard]] bool borne_out() const noexcept;
  /// Whether a refutation began so lately that a jump is likelier than a new echo path.
  [[nodiscard]] bool just_refuted() const noexcept;

  /// The best peak's score, but no more than chance's while it may be a fluke. Among all delays, a
  /// frame or two of any voice match somewhere.
  [[nodiscard]] float first_score() const noexcept;
  /// The same, but no more than chance's once nothing adds to the peak. It ages only while the far
  /// end plays at its lag, so a chance match would otherwise outlast a whole pause.
  [[nodiscard]] float fresh_score() const noexcept;
  /// Whether the best peak is an echo, wherever it lies.
  [[nodiscard]] bool found() const noexcept;
  /// Whether the echo has jumped from `offset` to the best peak. `last_jump` is a distance.
  [[nodiscard]] bool jumped(double offset, const Peak& expected, double last_jump) const noexcept;
  /// The distance by which it may have slipped once more, or 0.
  [[nodiscard]] double likely_slip(double last_jump) const noexcept;
  /// Whether it has, to `slipped`.
  [[nodiscard]] bool slipped_again(const Peak& slipped, const Peak& expected) const noexcept;
  /// Whether the echo is at `offset`, or a step from it.
  [[nodiscard]] bool heard(double offset, const Peak& expected) const noexcept;

 private:
  [[nodiscard]] double apart_s(double a, double b) const noexcept;

  double sample_rate_hz_;

  struct State {
    double echo = 0;         // recent hops that the estimate should have filled,
    double mic_by_echo = 0;  // and that it did
    double unanswered_s = 0;
    double refuted_s = 0;
    double elapsed_s = 0;
    bool hushed = false;
    Peak best;
    bool again = false;  // whether it was the best before too
    bool rose = false;   // and with a lower score
    bool stale = false;  // or with the same
    int reports = 0;     // for which it has been the best
    float top = 0;       // the score that it must beat to gain belief
    float belief = 0;    // in it, from its scores in a row
  } s_;
};

}  // namespace unecho
