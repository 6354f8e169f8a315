#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "delay/coarse_search.hpp"
#include "delay/correlator.hpp"
#include "delay/reach.hpp"
#include "delay/white_frames.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Reports where in the render buffer the microphone's sound was played. It holds no position: it
/// is told where the echo is expected, and gathers evidence until it is told to start afresh.
/// Offsets are the microphone's time less the position in the buffer, in samples.
/// Allocates only on construction.
class DelayEstimator {
 public:
  /// Arrivals this soon after the expected one are its reflections, and not another loudspeaker.
  static constexpr double kOneEchoS = 0.064;
  /// Peaks this close are one.
  static constexpr double kSamePeakS = 0.001;
  /// Offsets closer than this are told apart better by the phase of the filter's error.
  static constexpr double kLeastStepS = 0.00012;

  DelayEstimator(int sample_rate_hz, const Reach& reach);

  /// How far to look. Each costs more than the one before.
  enum class Scope {
    kExpected,
    kNearby,  ///< As far as a few lost packets move the echo.
    kWindow,  ///< At the delays that a device can have.
    kBuffer,
  };

  struct Question {
    double offset;   ///< At which the echo was last heard,
    bool located;    ///< if ever.
    double stretch;  ///< By how much it grows in each sample.
    double unanswered_s;
    Scope scope;
    bool survey;  ///< Whether to look for further arrivals beside it.
    double slip;  ///< A distance by which it may have slipped, or 0.
  };

  struct Report {
    Peak expected;  ///< Within kSamePeakS of the expected offset.
    Peak best;      ///< Anywhere in the scope.
    Peak slipped;   ///< The better of the two at the distance of the slip.
    Peak other;     ///< Another arrival that has long been heard beside the expected one.
  };

  /// Takes the microphone's samples up to the buffer's time. Reports about every 16 ms.
  [[nodiscard]] std::optional<Report> observe(const RenderBuffer& buffer,
                                              std::span<const float> mic,
                                              const Question& question) noexcept;

  /// Takes the evidence so far as explained by an echo at `offset`, learns from it what the echo
  /// looks like, and starts afresh.
  void accept(double offset) noexcept;
  /// Starts afresh, because the evidence has another explanation.
  void dismiss() noexcept;
  /// Drops the survey, because the arrivals have moved.
  void forget_arrivals() noexcept { lasting_.clear(); }
  /// Goes back to looking for a single arrival, because the echo may have changed beyond
  /// recognition. If it has not, the old shape still says exactly where it is.
  void forget_shape() noexcept { shapes_ = 0; }

  /// Forgets the signals, and keeps the echo's shape.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  /// Consecutive lags, in steps.
  struct Lags {
    std::int64_t first = 0;
    std::int64_t last = 0;
  };

  [[nodiscard]] double samples_in(double seconds) const noexcept;
  [[nodiscard]] Lags window(const RenderBuffer& buffer, double expected) const noexcept;
  [[nodiscard]] Report examine(const RenderBuffer& buffer, const Question& question) noexcept;
  /// Returns whether both ends sounded at any of the lags.
  bool add(Correlator& correlator, const RenderBuffer& buffer, Lags lags) noexcept;
  void notice_level(const WhiteFrames::Far* far) noexcept;
  [[nodiscard]] Peak search(Correlator& correlator, Lags lags) noexcept;
  [[nodiscard]] double recognised_offset(const Peak& arrival) noexcept;
  [[nodiscard]] Peak survey(double expected) noexcept;
  [[nodiscard]] const Spectrum* shape() const noexcept { return shapes_ > 0 ? &shape_ : nullptr; }

  Reach reach_;
  WhiteFrames frames_;
  CoarseSearch coarse_;
  Correlator recent_;
  Correlator lasting_;  // for the survey, and before that for trials of a fast drift
  Spectrum shape_;      // of the correlation around the strongest arrival
  int shapes_ = 0;      // that it is the mean of
  float loudest_far_ = 0;
  double last_best_ = 0;
  double hint_ = 0;  // from the coarse search
  double hint_left_s_ = 0;
};

}  // namespace unecho
