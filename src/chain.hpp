#pragma once

#include <algorithm>
#include <span>

#include "delay/aligned_far.hpp"
#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// Adds to `all` what counts if it is found at any microphone.
inline void add_findings(const Stats& other, Stats& all) noexcept {
  for (const auto anywhere :
       {&Stats::echo_present, &Stats::echo_found, &Stats::mic_muted, &Stats::mic_clipping}) {
    all.*anywhere = all.*anywhere || other.*anywhere;
  }
  all.speech_probability = std::max(all.speech_probability, other.speech_probability);
  all.mic_clipped_s = std::max(all.mic_clipped_s, other.mic_clipped_s);
}

/// The signal processing for one channel of the output, one hop at a time. It has one microphone,
/// or all of them for a beam. Allocates only on construction.
class Chain {
 public:
  virtual ~Chain() = default;

  /// All samples are finite and bounded. `out` is `output_delay_samples` behind `mics`. Tells
  /// each one's `feedback` how well the far end fitted. `leader` is that of the microphone that
  /// hears the echo best, which may be one of them. It is also the one to tell a voice from echo.
  virtual void process(AlignedFar& far, std::span<const Floats> mics, std::span<float> out,
                       const Feedback& leader, std::span<Feedback> feedback) noexcept = 0;

  /// Takes effect smoothly. A chain without a suppressor ignores it.
  virtual void set_removal(const Removal& /*removal*/) noexcept {}

  /// Forgets everything.
  virtual void reset() noexcept = 0;

  /// Prepares to hear the same recording from its start again, and keeps what was learnt.
  virtual void rewind() noexcept = 0;

  /// Fills the fields that describe its microphones.
  [[nodiscard]] virtual Stats stats() const noexcept = 0;
};

}  // namespace unecho
