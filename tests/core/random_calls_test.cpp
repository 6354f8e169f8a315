// Quality over many talkers, rooms and devices. No single call decides anything.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/stream/signals.hpp"
#include "support/random_call.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::random_calls_test {

constexpr int kRateHz = 8000;
constexpr std::size_t kBlock = kRateHz / 50;
constexpr unsigned kCalls = 15;

struct Outcome {
  double wrong_ms = 0;   // of loud echo, while the delay was unknown or wrong
  double leaked_ms = 0;  // of loud echo that lost less than 12 dB while the user was silent
  double voice_db = 0;   // in the interruption
};

Outcome run(const RandomCall& call) {
  Canceller canceller({.sample_rate_hz = kRateHz});
  Signal out = call.mic;
  std::vector<double> delays_ms;
  for (std::size_t at = 0; at < out.size(); at += kBlock) {
    const auto block = std::span(out).subspan(at, kBlock);
    canceller.process(std::span(call.far).subspan(at, kBlock), block, block);
    delays_ms.push_back(canceller.stats().delay_ms.value_or(-100));
  }
  out = shifted(out, -canceller.latency_samples());

  Outcome outcome{.voice_db = voice_db(call, out, RandomCall::kInterruptionS, 9.9)};
  const Signal loud(kBlock, 0.3F * kCallLevel);
  for (std::size_t block = 50 * RandomCall::kFirstReplyS; block < delays_ms.size(); ++block) {
    const auto of = [block](const Signal& signal) {
      return std::span(signal).subspan(block * kBlock, kBlock);
    };
    const double now_s = static_cast<double>(block) / 50;
    const double error_ms = std::min(
        std::abs(delays_ms[block] - (now_s < call.change_s ? call.delay_ms : call.later_delay_ms)),
        std::abs(delays_ms[block] - call.second_delay_ms.value_or(1e9)));
    if (ratio_db(of(call.echo), loud) > 0) {
      outcome.wrong_ms += error_ms > 12 ? 20 : 0;
      const bool alone = ratio_db(of(call.echo), of(call.near)) > 20;
      outcome.leaked_ms += alone && ratio_db(of(call.echo), of(out)) < 12 ? 20 : 0;
    }
  }
  return outcome;
}

struct Bar {
  const char* name;
  Trouble trouble;
  double most_wrong_ms;   // of the median
  int most_slow;          // calls whose delay was wrong for over 300 ms
  int most_leaky;         // calls that let 0.1 s through
  double least_voice_db;  // of the median
};

void PrintTo(const Bar& bar, std::ostream* out) { *out << bar.name; }  // NOLINT(*-naming)

class RandomCalls : public ::testing::TestWithParam<Bar> {};

TEST_P(RandomCalls, LockOnSoonLeakSeldomAndKeepTheVoice) {
  const Bar& bar = GetParam();
  std::vector<Outcome> outcomes;
  for (unsigned seed = 0; seed < kCalls; ++seed) {
    outcomes.push_back(run(random_call(bar.trouble, seed, kRateHz)));
  }
  const auto median = [&outcomes](double Outcome::*figure) {
    std::ranges::sort(outcomes, {}, figure);
    return outcomes[kCalls / 2].*figure;
  };
  const auto over = [&outcomes](double Outcome::*figure, double limit) {
    return std::ranges::count_if(outcomes, [=](const Outcome& o) { return o.*figure > limit; });
  };
  EXPECT_LE(median(&Outcome::wrong_ms), bar.most_wrong_ms);
  EXPECT_LE(over(&Outcome::wrong_ms, 300), bar.most_slow);
  EXPECT_LE(over(&Outcome::leaked_ms, 90), bar.most_leaky);
  EXPECT_GE(median(&Outcome::voice_db), bar.least_voice_db);
}

INSTANTIATE_TEST_SUITE_P(
    Troubles, RandomCalls,
    ::testing::Values(Bar{"None", Trouble::kNone, 20, 0, 1, 18},
                      Bar{"LiveRoom", Trouble::kLiveRoom, 40, 1, 2, 10},
                      Bar{"Headphones", Trouble::kHeadphones, 0, 0, 0, 30},
                      Bar{"Ringback", Trouble::kRingback, 20, 1, 2, 18},
                      Bar{"Chime", Trouble::kChime, 20, 1, 2, 18},
                      Bar{"Unplugged", Trouble::kUnplugged, 40, 0, 2, 14},
                      Bar{"OtherMicrophone", Trouble::kOtherMicrophone, 60, 0, 2, 14},
                      Bar{"LateReply", Trouble::kLateReply, 40, 0, 1, 18},
                      Bar{"SecondDevice", Trouble::kSecondDevice, 20, 0, 4, 20}),
    [](const auto& bar) { return bar.param.name; });

}  // namespace unecho::testing::random_calls_test
