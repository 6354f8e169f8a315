#pragma once

#include <optional>

#include "dsp/grid.hpp"
#include "plain_options.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// What the suppressor removes. It may change during a call.
struct Removal {
  Suppression suppression;
  bool noise;
};

/// A checked `Config`, with every default filled in and every time turned into samples.
struct Settings : PlainOptions {
  int far_sample_rate_hz;
  int out_channels;
  Removal removal;
  std::optional<int> delay_samples;

  int frame_samples;  ///< A whole multiple of the hop, and at least twice it.
  int hop_samples;
  int output_delay_samples;  ///< Of a chain's output behind its input.
  int taps;                  ///< The tail, in hops.

  [[nodiscard]] Grid grid() const {
    return {sample_rate_hz, static_cast<std::size_t>(frame_samples),
            static_cast<std::size_t>(hop_samples)};
  }
};

/// Throws std::invalid_argument, naming the option, if `config` is not valid.
[[nodiscard]] Settings resolve(const Config& config);

}  // namespace unecho
