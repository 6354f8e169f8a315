#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "delay/alignment.hpp"
#include "delay/cues.hpp"
#include "delay/delay_belief.hpp"
#include "delay/drift_tracker.hpp"
#include "delay/lag_odds.hpp"

namespace unecho {

/// Follows the echo of one loudspeaker: weighs the evidence of each step, and keeps to one offset
/// until another is far likelier. An offset is the microphone's time less the position in the
/// render buffer, in samples. Allocates only on construction.
class Arrival {
 public:
  /// A hop of `step` is the time between two observations.
  Arrival(const Grid& cues, const Grid& step, const Grid& filter, std::size_t blocks,
          float diffuse_share);

  struct Range {
    double from = 0;
    double to = 0;
  };

  struct Observation {
    const Cues& mic;
    std::int64_t time;  ///< At which its frame ends.
    const FarCues& far;
    std::int64_t first_block;  ///< The window's offset.
    float new_level;           ///< What FarCues::update returned.
    Range taken;               ///< Offsets that another arrival accounts for.
    double fixed_within;       ///< No echo this near is worth a move.
    bool movable;              ///< Whether any other is.
    bool far_audible;
  };

  /// What an observation has changed.
  struct Verdict {
    bool heard = false;              ///< The echo showed where it was expected.
    std::optional<double> jumped{};  ///< The echo has moved by so much,
    double centred = 0;     ///< or its strongest arrival lies so much later than was thought.
    bool taps_fit = false;  ///< The filter still fitted when it jumped, so only its name was wrong.
    bool diffuse = false;   ///< It has no direct sound where it jumped to.
  };

  /// Takes how well the filter's estimate fitted in a hop. The offset drifts only while `playing`.
  void follow(const Feedback::Path& path, float other_log_odds, bool playing) noexcept;
  Verdict observe(const Observation& now) noexcept;

  /// The far end's power in each band, averaged over the delays that an echo may have.
  [[nodiscard]] BandValues likely_far(const Observation& now) const noexcept;

  /// Tells that the echo is at `offset` from now on.
  void expect(double offset) noexcept;
  /// Moves the offset, because the played audio has moved with the echo.
  void shift(double samples) noexcept;
  /// Moves it without a change to the probabilities.
  void change_places(double offset) noexcept { offset_ = offset; }

  [[nodiscard]] bool located() const noexcept { return located_; }
  [[nodiscard]] double offset() const noexcept { return offset_; }
  /// Where the filter last fitted it beyond doubt.
  [[nodiscard]] double proven_offset() const noexcept { return proven_offset_; }
  [[nodiscard]] const DelayBelief& belief() const noexcept { return belief_; }
  /// The probability that the echo is at `offset`.
  [[nodiscard]] float in_place() const noexcept { return in_place_; }
  /// Whether the echo has lately been heard for longer than chance allows.
  [[nodiscard]] bool established() const noexcept;
  [[nodiscard]] bool ever_established() const noexcept { return ever_established_; }
  /// From 0 to 1: how long the echo has been known.
  [[nodiscard]] float trust() const noexcept;
  /// For how long the far end has played since the echo was last heard.
  [[nodiscard]] double unheard_s() const noexcept { return unheard_s_; }
  /// The same since the filter last fitted it well.
  [[nodiscard]] double unproven_s() const noexcept { return unproven_s_; }
  /// For how long it has, in all.
  [[nodiscard]] double proven_s() const noexcept { return proven_s_; }
  [[nodiscard]] const DriftTracker& drift() const noexcept { return drift_; }
  /// Of the last frame: its log-odds for `offset`, and its best correlation in deviations of
  /// chance.
  [[nodiscard]] float evidence() const noexcept { return evidence_; }
  /// The same log-odds for an echo at any delay.
  [[nodiscard]] float any_evidence() const noexcept { return any_evidence_; }
  [[nodiscard]] float score() const noexcept { return score_; }

  void reset() noexcept;

 private:
  [[nodiscard]] const FarCues::Frame* far_at(const Observation& now,
                                             std::size_t block) const noexcept;
  void predict(const Observation& now, const DelayBelief::Place* present) noexcept;
  /// Returns the odds for the `present` place.
  float weigh(const Observation& now, const DelayBelief::Place* present, double late,
              float fit) noexcept;
  void weigh_onsets(const Observation& now) noexcept;
  /// Compares the phases in the likeliest blocks, and returns the odds for the `present` place.
  float weigh_phases(const Observation& now, const DelayBelief::Place* present) noexcept;
  /// Returns the offset to move to, less that of the window.
  std::optional<double> likelier_place(const DelayBelief::Place* present,
                                       Verdict& verdict) noexcept;

  double block_;
  float step_s_;
  DelayBelief belief_;
  LagOdds odds_;
  DriftTracker drift_;
  Floats block_odds_;
  Floats weights_;                                    // of each block's evidence
  std::vector<std::pair<float, std::size_t>> order_;  // of the blocks, the likeliest first

  std::int64_t first_block_ = 0;
  bool located_ = false;
  bool ever_established_ = false;
  double proven_offset_ = 0;
  double offset_ = 0;
  float in_place_ = 0;
  float evidence_ = 0;
  float any_evidence_ = 0;
  float score_ = 0;
  float fit_ = 0;  // log-odds, summed over the hops of this step
  float hops_ = 0;
  float rest_s_ = 0;  // of the far end at the offset
  float jumps_ = 0;   // in the last seconds
  double heard_s_ = 0;
  double unheard_s_ = 0;
  double unproven_s_ = 0;
  double proven_s_ = 0;
};

}  // namespace unecho
