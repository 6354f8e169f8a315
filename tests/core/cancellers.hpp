// What the tests of whole cancellers share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

#include "support/call.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::cancellers {

inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
inline constexpr float kInfinity = std::numeric_limits<float>::infinity();
inline constexpr std::array kRatesHz{8000, 11025, 16000, 22050, 24000, 44100, 48000, 96000};
inline constexpr std::array kMethods{Method::kBilinear, Method::kAuxIva, Method::kIlrma,
                                     Method::kNgiva, Method::kSsm};

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// Processes in blocks of the sizes that `next_frames` gives, with far's rounded down.
template <typename Sizes>
Signal process(Canceller& canceller, const Config& config, const Signal& far, const Signal& mic,
               Sizes next_frames) {
  const auto far_samples = [&](std::size_t frames) {
    return frames * config.far_sample_rate_hz.value_or(config.sample_rate_hz) /
           config.sample_rate_hz * config.far_channels;
  };
  Signal out;
  const std::size_t total = mic.size() / config.mic_channels;
  for (std::size_t at = 0; at < total;) {
    const std::size_t end = std::min<std::size_t>(at + next_frames(), total);
    const auto heard =
        std::span(mic).first(end * config.mic_channels).subspan(at * config.mic_channels);
    Signal block(heard.begin(), heard.end());
    const auto in_place = std::span(block).first((end - at) * out_channels(config));
    EXPECT_EQ(canceller.process(std::span(far).first(far_samples(end)).subspan(far_samples(at)),
                                block, in_place),
              Status::kOk);
    out.insert(out.end(), in_place.begin(), in_place.end());
    at = end;
  }
  return out;
}

}  // namespace unecho::testing::cancellers
