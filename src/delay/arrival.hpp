#pragma once

#include "delay/alignment.hpp"
#include "delay/lag_odds.hpp"

namespace unecho {

inline constexpr double kLostS = 0.3;  ///< Of far-end sound: longer than a talker hides the echo.
inline constexpr double kRecentS = 2;  ///< For so long, what the tracker has heard counts.

/// Follows the echo of one loudspeaker: weighs the evidence of each step, and keeps to one offset
/// until another is far likelier. An offset is the microphone's time less the position in the
/// render buffer, in samples. Allocates only on construction.
class Arrival {
 public:
  /// A hop of `step` is the time between two observations.
  Arrival(const Grid& cues, const Grid& step, const Grid& filter, std::size_t blocks);

  struct Observation {
    const Cues& mic;
    std::int64_t time;  ///< At which its frame ends.
    const FarCues& far;
    std::int64_t first_block;           ///< The window's offset.
    std::pair<double, double> taken{};  ///< The offsets that another arrival accounts for.
    double fixed_within = 0;            ///< No echo this near is worth a move.
    bool movable = true;                ///< Whether any other is.
    bool far_audible = false;
    float speech = 0;  ///< How likely it is that the local talker is speaking.
    bool due = false;  ///< Whether to look at the cues even if nothing calls for it.
  };

  struct State {
    bool located = false;
    double offset = 0;
    float in_place = 0;        ///< The probability that the echo is there.
    double proven_offset = 0;  ///< Where the filter last fitted it well,
    double proven_s = 0;       ///< and for how long it has, in all.
    double unproven_s = 0;     ///< For how long the far end has played since,
    double unheard_s = 0;      ///< and since the echo was last heard.
    double heard_s = 0;        ///< Lately.
    bool established = false;  ///< Whether that is longer than chance allows.
    bool ever_established = false;
    double since_heard_s = 0;  ///< In all.
    double lost_s = 0;  ///< Follows `unheard_s`, but outlasts a chance match of a frame or two.
    [[nodiscard]] bool lost() const noexcept { return lost_s > kLostS; }
    float jumps_per_s = 0;  ///< Lately.
    [[nodiscard]] bool slipping() const noexcept { return jumps_per_s * kRecentS > 1; }

    // Of the last step.
    bool heard = false;            ///< The echo showed where it was expected.
    std::optional<double> jumped;  ///< The echo has moved by so much,
    double centred = 0;  ///< or its strongest arrival lies so much later than was thought.
    float evidence = 0, any_evidence = 0, score = 0;  ///< As in `Alignment`.
  };

  [[nodiscard]] const State& state() const noexcept { return s_; }
  [[nodiscard]] const DelayBelief& belief() const noexcept { return belief_; }
  [[nodiscard]] const DriftTracker& drift() const noexcept { return drift_; }

  /// The recent correlation at the offset, in deviations of chance.
  [[nodiscard]] float clarity() const noexcept { return s_.profile[s_.profile.size() / 2]; }

  /// Takes how well the filter's estimate fitted in a hop. The offset drifts only while `playing`.
  void follow(const Feedback::Path& path, float other_log_odds, bool playing) noexcept;
  void observe(const Observation& now) noexcept;
  /// The far end's power in each band, averaged over the delays that an echo may have.
  [[nodiscard]] BandValues likely_far(const FarCues& far) const noexcept;

  /// Tells that the echo is at `offset` from now on.
  void expect(double offset) noexcept;
  /// Moves the offset, because the played audio has moved with the echo.
  void shift(double samples) noexcept;
  /// Moves it without a change to the probabilities.
  void change_places(double offset) noexcept { s_.offset = offset; }
  void reset() noexcept;

 private:
  [[nodiscard]] const Cues* far_at(const FarCues& far, std::size_t block) const noexcept {
    return far.find(frame_ - first_block_ - static_cast<std::ptrdiff_t>(block));
  }
  void predict(const FarCues& far, std::optional<std::size_t> present) noexcept;
  /// Returns what the cues add to the odds of the `present` lag.
  float weigh_present(const FarCues& far, std::size_t present) noexcept;
  void search(const Observation& now, std::optional<std::size_t> present) noexcept;
  /// Where to move to, given the last `odds` of the present lag.
  [[nodiscard]] std::optional<double> likelier_lag(float odds) const noexcept;
  void centre() noexcept;
  void move(double samples) noexcept;
  void keep_time(float fit, bool far_audible) noexcept;

  double block_;
  double lag_;  // in samples
  float step_s_;
  DelayBelief belief_;
  LagOdds odds_;
  DriftTracker drift_;
  std::vector<std::pair<float, std::size_t>> order_;  // of the blocks, the likeliest first
  std::int64_t first_block_ = 0;
  std::int64_t frame_ = 0;  // the microphone's, in blocks

  struct : State {
    float fit = 0, hops = 0;      // log-odds, summed over the hops of this step
    float rest_s = 0;             // of the far end at the offset
    DelayBelief::Lags profile{};  // the mean correlation around the offset
  } s_;
};

}  // namespace unecho
