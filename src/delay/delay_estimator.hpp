#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "delay/correlator.hpp"
#include "delay/white_frames.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Reports where in the render buffer the microphone's sound was played. It holds no position: it
/// is told where the echo is expected, and gathers evidence until it is told to start afresh.
/// Offsets are the microphone's time less the position in the buffer, in samples.
/// Allocates only on construction.
class DelayEstimator {
 public:
  using Peak = Correlator::Peak;

  /// Arrivals this soon after the expected one are its reflections, and not another loudspeaker.
  static constexpr double kOneEchoS = 0.064;

  /// Searches a window of `span_s`.
  DelayEstimator(int sample_rate_hz, double span_s);

  struct Question {
    double window_from;              ///< The least offset to search.
    std::optional<double> expected;  ///< The offset at which the echo was last heard.
    bool search;                     ///< Whether to look elsewhere if it is not heard there.
    bool survey;                     ///< Whether to look for further arrivals beside it.
  };

  struct Report {
    Peak expected;  ///< Within a millisecond of the expected offset.
    Peak best;      ///< Anywhere in the window.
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
  void dismiss() noexcept { recent_.clear(); }
  /// Drops the survey, because the arrivals have moved.
  void forget_arrivals() noexcept { lasting_.clear(); }
  /// Goes back to looking for a single arrival, because the echo may have changed beyond
  /// recognition.
  void forget_shape() noexcept {
    shapes_ = 0;
    clear(shape_);
  }

  [[nodiscard]] double report_s() const noexcept { return frames_.grid().hop_s; }

  /// Forgets the signals, and keeps the echo's shape.
  void rewind() noexcept;

 private:
  [[nodiscard]] Report examine(const RenderBuffer& buffer, const Question& question) noexcept;
  /// Returns the weight that the far end had at this lag.
  float add(Correlator& correlator, const RenderBuffer& buffer, std::int64_t lag) noexcept;
  void notice_level(const WhiteFrames::Frame* far) noexcept;
  [[nodiscard]] Peak search(std::int64_t first_lag) noexcept;
  [[nodiscard]] Peak survey(double expected) noexcept;
  [[nodiscard]] const Spectrum* shape() const noexcept { return shapes_ > 0 ? &shape_ : nullptr; }

  double sample_rate_hz_;
  WhiteFrames frames_;
  std::int64_t lags_;
  Correlator recent_;
  Correlator lasting_;
  Spectrum shape_;  // of the correlation around the strongest arrival
  int shapes_ = 0;  // that it is the mean of
  float loudest_far_ = 0;
  double last_best_ = 0;
};

}  // namespace unecho
