#include <gtest/gtest.h>

#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/cancellers.hpp"
#include "settings.hpp"

namespace unecho::testing::settings_test {

using cancellers::kNan;
using cancellers::kRatesHz;

TEST(Settings, KeepTheDefaultLatencyWithin32MsAtEveryRate) {
  for (const int rate_hz : kRatesHz) {
    const Settings settings = resolve({.sample_rate_hz = rate_hz});
    EXPECT_EQ(settings.frame_samples, 4 * settings.hop_samples);
    EXPECT_EQ(settings.taps, 50);
    EXPECT_LE(settings.frame_samples, 0.032 * rate_hz);
    EXPECT_GT(settings.frame_samples, 0.031 * rate_hz);
  }
  EXPECT_EQ(resolve({.sample_rate_hz = 44100}).hop_samples, 352);
}

TEST(Settings, AreThePapersWithPaperUnlessOverridden) {
  const Settings paper = resolve({.method = Method::kAuxIva, .paper = true});
  EXPECT_EQ(paper.frame_samples, 1024);
  EXPECT_EQ(paper.hop_samples, 256);
  EXPECT_EQ(paper.taps, 3);
  EXPECT_EQ(paper.order, 3);
  EXPECT_EQ(paper.forgetting, 0.99);
  EXPECT_EQ(paper.removal.suppression, Suppression::kOff);

  const Settings own =
      resolve({.method = Method::kIlrma, .paper = true, .tail_ms = 100, .hop_ms = 32, .bases = 2});
  EXPECT_EQ(own.hop_samples, 512);
  EXPECT_EQ(own.taps, 4);
  EXPECT_EQ(own.bases, 2);
}

TEST(Settings, AdmitTheDefaultsAtTheHighestRateAndChannelCounts) {
  EXPECT_NO_THROW(std::ignore =
                      resolve({.sample_rate_hz = 96000, .mic_channels = 8, .far_channels = 8}));
  EXPECT_NO_THROW(std::ignore =
                      resolve({.sample_rate_hz = 48000, .far_channels = 8, .tail_ms = 500}));
}

TEST(Settings, QueueTwoAndAHalfMinutesAndCountOnlyMoreAgainstTheLimit) {
  Config config{.sample_rate_hz = 96000, .mic_channels = 8, .far_channels = 8};
  EXPECT_EQ(resolve(config).queue_s, 150);
  config.queue_s = 600;
  EXPECT_THROW(std::ignore = resolve(config), std::invalid_argument);
}

TEST(Settings, RefuseABadOptionByName) {
  const auto auxiva = Method::kAuxIva;
  const std::vector<std::pair<std::string, Config>> cases{
      {"sample_rate_hz", {.sample_rate_hz = 7999}},
      {"sample_rate_hz", {.sample_rate_hz = 96001}},
      {"far_sample_rate_hz", {.far_sample_rate_hz = 0}},
      {"mic_channels", {.mic_channels = 9}},
      {"far_channels", {.far_channels = 0}},
      {"method", {.method = static_cast<Method>(5)}},
      {"paper", {.paper = true}},
      {"suppression", {.suppression = static_cast<Suppression>(3)}},
      {"suppression", {.method = auxiva, .paper = true, .suppression = Suppression::kNormal}},
      {"noise_reduction", {.method = auxiva, .paper = true, .noise_reduction = true}},
      {"beamform", {.method = auxiva, .paper = true, .beamform = true}},
      {"gain_control", {.method = auxiva, .paper = true, .gain_control = true}},
      {"low_latency", {.method = auxiva, .low_latency = true}},
      {"low_latency", {.frame_ms = 20, .low_latency = true}},
      {"delay_ms", {.delay_ms = -1}},
      {"delay_ms", {.delay_ms = kNan}},
      {"tail_ms", {.tail_ms = 501}},
      {"tail_ms", {.tail_ms = 100, .taps = 4}},
      {"frame_ms", {.frame_ms = 1e300}},
      {"hop_ms", {.hop_ms = 10}},
      {"hop_ms", {.hop_ms = 32}},
      {"hop_ms", {.hop_ms = kNan}},
      {"taps", {.taps = 0}},
      {"taps", {.taps = std::numeric_limits<int>::max()}},
      {"order", {.order = 3}},
      {"order", {.method = auxiva, .order = 100}},
      {"forgetting", {.method = Method::kSsm, .forgetting = 0.99}},
      {"forgetting", {.method = auxiva, .forgetting = 1}},
      {"shape", {.method = Method::kIlrma, .shape = 1}},
      {"shape", {.method = auxiva, .shape = 0}},
      {"bases", {.method = auxiva, .bases = 4}},
      {"bases", {.method = Method::kIlrma, .bases = 0}},
      {"MiB", {.sample_rate_hz = 96000, .far_channels = 8, .method = auxiva, .tail_ms = 500}},
      {"MiB", {.sample_rate_hz = 96000, .far_channels = 8, .queue_s = 600}},
  };
  for (const auto& [name, config] : cases) {
    try {
      const Canceller canceller(config);
      ADD_FAILURE() << "took a bad " << name;
    } catch (const std::invalid_argument& error) {
      EXPECT_NE(std::string(error.what()).find(name), std::string::npos) << error.what();
    }
  }
}

}  // namespace unecho::testing::settings_test
