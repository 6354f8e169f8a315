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

  void reset() noexcept;
  void rewind() noexcept;

  /// Those of the microphone that hears the most echo.
  [[nodiscard]] Stats stats() const noexcept;

 private:
  std::size_t hop_samples_;
  std::size_t far_channels_;
  std::vector<std::unique_ptr<Chain>> chains_;
  /// The paper's bare chain does no alignment, so a known delay is applied here.
  std::vector<FixedDelay> far_delays_;
  Floats far_;
  Floats mic_;
  Floats out_;
};

}  // namespace unecho
