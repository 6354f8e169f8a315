#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "chain.hpp"
#include "dsp/spectrum.hpp"
#include "settings.hpp"
#include "stream/fixed_delay.hpp"

namespace unecho {

/// One chain for each microphone, behind interleaved hops. Allocates only on construction.
class ChainBank {
 public:
  explicit ChainBank(const Settings& settings);

  /// Takes one hop at the microphone's rate. `out` lags `mic` by a frame less a hop.
  void process(std::span<const float> far, std::span<const float> mic,
               std::span<float> out) noexcept;

  /// Takes a hop of far that no mic goes with, so that the echo lags a hop more.
  void push_far(std::span<const float> far) noexcept;

  /// Tells that far goes on from `samples` earlier in its stream, so that the echo lags that much
  /// less. The chains skip what they get twice, and never notice.
  void far_repeats(int samples) noexcept;

  void reset() noexcept;
  void rewind() noexcept;

  /// Those of the microphone that hears the most echo.
  [[nodiscard]] Stats stats() const noexcept;

 private:
  void split_far(std::span<const float> far) noexcept;
  void skip_repeat() noexcept;
  void forget_far() noexcept;

  double samples_per_ms_;
  std::size_t hop_samples_;
  std::size_t far_channels_;
  std::vector<std::unique_ptr<Chain>> chains_;
  /// The paper's bare chain does no alignment, so a known delay is applied here.
  std::vector<FixedDelay> far_delays_;
  Floats far_;
  Floats mic_;
  Floats out_;
  int repeated_samples_ = 0;    ///< Which the chains have yet to skip,
  int repeat_due_samples_ = 0;  ///< in this long.
};

}  // namespace unecho
