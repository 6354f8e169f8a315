// What the tests of the default canceller share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

#include "core/cancellers.hpp"
#include "support/call.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::full_chain {

using cancellers::median;

inline constexpr int kRateHz = 16000;
inline constexpr Config kLinear{.suppression = Suppression::kOff};

struct Result {
  Signal out;  // lined up with mic
  Stats stats;
};

inline Result cancel(const Call& call, const Config& config = {}) {
  Canceller canceller(config);
  const auto latency = static_cast<std::size_t>(canceller.latency_samples());
  Signal far = call.far;
  Signal out = call.mic;
  far.resize(far.size() + latency * static_cast<std::size_t>(config.far_channels));
  out.resize(out.size() + latency);
  EXPECT_EQ(canceller.process(far, out, out), Status::kOk);
  out.erase(out.begin(), out.begin() + static_cast<std::ptrdiff_t>(latency));
  return {out, canceller.stats()};
}

inline std::span<float> between(Signal& signal, double from_s, double to_s) {
  return std::span(signal)
      .first(static_cast<std::size_t>(to_s * kRateHz))
      .subspan(static_cast<std::size_t>(from_s * kRateHz));
}

inline void scale(std::span<float> signal, float gain) {
  std::transform(signal.begin(), signal.end(), signal.begin(),
                 [gain](float x) { return gain * x; });
}

inline void add(Signal& to, const Signal& signal) {
  std::transform(to.begin(), to.end(), signal.begin(), to.begin(), std::plus{});
}

inline Signal tone(double hz, float amplitude, std::size_t samples) {
  Signal signal(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    const double turns = hz * static_cast<double>(i) / kRateHz;
    signal[i] = amplitude * static_cast<float>(std::cos(2 * std::numbers::pi * turns));
  }
  return signal;
}

/// A call in which the far end is `far`, on an undistorted device.
inline Call call_with_far(Signal far, Signal near) {
  Signal echo = delayed(convolve(far, room(0.3, kRateHz, 1)), 640);
  Signal mic = echo;
  add(mic, near);
  return {kRateHz, std::move(far), std::move(mic), std::move(echo), std::move(near)};
}

}  // namespace unecho::testing::full_chain
