// Cancellers made through the C API, and comparisons with the C++ API.
#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "support/call.hpp"
#include "unecho/unecho.h"
#include "unecho/unecho.hpp"

namespace unecho::testing::c_api_test {

using Handle = std::unique_ptr<unecho_canceller, decltype(&unecho_destroy)>;

inline constexpr unecho_config kDefaults = UNECHO_CONFIG_INIT;

inline Handle create(const unecho_config& config) {
  unecho_canceller* canceller = nullptr;
  unecho_error error{"stale"};
  EXPECT_EQ(unecho_create(&config, &canceller, &error), UNECHO_OK);
  EXPECT_STREQ(error.message, "");
  return {canceller, unecho_destroy};
}

inline void expect_refusal(const unecho_config* config, unecho_status status,
                           const std::string& cause) {
  const Handle earlier = create(kDefaults);
  unecho_canceller* canceller = earlier.get();
  unecho_error error{};
  EXPECT_EQ(unecho_create(config, &canceller, &error), status) << cause;
  EXPECT_EQ(canceller, nullptr);
  EXPECT_NE(std::string(error.message).find(cause), std::string::npos) << error.message;
  EXPECT_EQ(unecho_create(config, &canceller, nullptr), status);
}

inline const testing::Call& call() {
  static const testing::Call made = testing::make_call({.seconds = 2});
  return made;
}

inline Signal cancel(unecho_canceller* canceller) {
  Signal out(call().mic.size());
  EXPECT_EQ(unecho_process_f32(canceller, call().far.data(), call().far.size(), call().mic.data(),
                               out.data(), out.size()),
            UNECHO_OK);
  return out;
}

inline void expect_same(const unecho_stats& got, const Stats& expected) {
  EXPECT_EQ(got.delay_known != 0, expected.delay_ms.has_value());
  EXPECT_EQ(got.delay_ms, expected.delay_ms.value_or(0));
  EXPECT_EQ(got.drift_ppm, expected.drift_ppm);
  EXPECT_EQ(got.echo_reduction_db, expected.echo_reduction_db);
  EXPECT_EQ(got.echo_present != 0, expected.echo_present);
  EXPECT_EQ(got.echo_found != 0, expected.echo_found);
  EXPECT_EQ(got.non_finite_samples, expected.non_finite_samples);
  EXPECT_EQ(got.overruns, expected.overruns);
  EXPECT_EQ(got.underruns, expected.underruns);
  EXPECT_EQ(got.overall_reduction_db, expected.overall_reduction_db);
  EXPECT_EQ(got.echo_left_s, expected.echo_left_s);
  EXPECT_EQ(got.cancelling != 0, expected.cancelling);
  EXPECT_EQ(got.far_audible != 0, expected.far_audible);
  EXPECT_EQ(got.delay_uncertain != 0, expected.delay_uncertain);
  EXPECT_EQ(got.mic_muted != 0, expected.mic_muted);
  EXPECT_EQ(got.mic_clipping != 0, expected.mic_clipping);
  EXPECT_EQ(got.second_echo != 0, expected.second_echo);
  EXPECT_EQ(got.speech_probability, expected.speech_probability);
}

inline void expect_same(const Handle& handle, const Canceller& canceller) {
  unecho_stats stats = UNECHO_STATS_INIT;
  ASSERT_EQ(unecho_get_stats(handle.get(), &stats), UNECHO_OK);
  expect_same(stats, canceller.stats());
  EXPECT_EQ(unecho_latency_samples(handle.get()), canceller.latency_samples());
}

inline void expect_same(const unecho_config& c_config, const Config& config) {
  const Handle handle = create(c_config);
  Canceller canceller(config);
  Signal out(call().mic.size());
  canceller.process(call().far, call().mic, out);
  EXPECT_TRUE(cancel(handle.get()) == out);
  expect_same(handle, canceller);
}

}  // namespace unecho::testing::c_api_test
