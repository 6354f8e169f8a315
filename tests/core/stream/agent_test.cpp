// `play` and `capture` as a voice agent calls them: whole answers, cut short, paused, over a
// network.
#include <gtest/gtest.h>
#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#endif

#include <span>

#include "core/allocation_counter.hpp"
#include "core/stream/signals.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::agent_test {

constexpr int kRateHz = 8000;
constexpr int kBlock = kRateHz / 50;
constexpr int kBlocksPerS = kRateHz / kBlock;

std::span<const float> part(const Signal& signal, int from_s, int to_s) {
  return std::span(signal).first(to_s * kRateHz).subspan(from_s * kRateHz);
}

/// Captures a call from its start. The test plays in between.
class Agent {
 public:
  explicit Agent(const Call& call, std::optional<double> queue_s = {})
      : canceller(
            {.sample_rate_hz = kRateHz, .suppression = Suppression::kOff, .queue_s = queue_s}),
        call_(call) {}

  void capture_block() {
    const auto mic = std::span(call_.mic).subspan(out_.size() + lost_, kBlock);
    heard_.insert(heard_.end(), mic.begin(), mic.end());
    out_.resize(heard_.size());
    canceller.capture(mic, std::span(out_).last(kBlock));
  }

  void capture_until(int time_s) {
    while (out_.size() + lost_ < static_cast<std::size_t>(time_s) * kRateHz) {
      capture_block();
    }
  }

  void lose_blocks(int blocks) { lost_ += static_cast<std::size_t>(blocks) * kBlock; }

  /// Over the last `seconds` that were captured.
  [[nodiscard]] double erle_db(double seconds) const {
    const auto count = static_cast<std::size_t>(seconds * kRateHz) - canceller.latency_samples();
    return ratio_db(std::span(heard_).last(count + canceller.latency_samples()).first(count),
                    std::span(out_).last(count));
  }

  Canceller canceller;

 private:
  const Call& call_;
  Signal heard_;
  Signal out_;
  std::size_t lost_ = 0;
};

TEST(Agent, HoldsAnAnswerAsLongAsTheQueueAndRefusesTheRestOfALongerOne) {
  const Call call = call_playing(speech(34, kRateHz, 1), kRateHz, 120);
  for (const int queue_s : {30, 8}) {
    Agent agent(call, queue_s);
    agent.canceller.play(part(call.far, 0, 4));
    agent.capture_until(4);
    EXPECT_EQ(agent.canceller.play(part(call.far, 4, 34)),
              queue_s == 30 ? Status::kOk : Status::kQueueFull);
    agent.capture_until(34);
    EXPECT_EQ(agent.erle_db(10) > 25, queue_s == 30);
    EXPECT_EQ(agent.canceller.stats().cancelling, queue_s == 30);
    EXPECT_EQ(agent.canceller.stats().overruns, queue_s == 30 ? 0U : 1U);
  }
}

TEST(Agent, CancelsTwoMinutesThatAreHandedOverAtOnceWithNoOptionSet) {
  const Call call = call_playing(speech(120, kRateHz, 1), kRateHz, 120);
  Agent agent(call);
  EXPECT_EQ(agent.canceller.play(call.far), Status::kOk);
  agent.capture_until(120);
  EXPECT_GT(agent.erle_db(5), 25);
}

TEST(Agent, CancelsALongAnswerThatFollowsAClearAtOnce) {
  const Call call = call_playing(speech(14, kRateHz, 1), kRateHz, 120);
  Agent agent(call, 10);
  agent.canceller.play(part(call.far, 0, 4));
  agent.canceller.play(speech(6, kRateHz, 5));
  agent.capture_until(4);
  const std::size_t before = allocations();
  agent.canceller.clear_playback();
  agent.canceller.pause_playback();
  agent.canceller.resume_playback();
  agent.canceller.skip_capture(0);
  EXPECT_EQ(allocations(), before);
  agent.canceller.play(part(call.far, 4, 14));
  for (int second = 5; second <= 14; ++second) {
    agent.capture_until(second);
    EXPECT_GT(agent.erle_db(1), 25) << second;
  }
  EXPECT_EQ(agent.canceller.stats().overruns, 0U);
}

TEST(Agent, CancelsFromTheFirstSampleAfterAPause) {
  const Signal answer = speech(6, kRateHz, 1);
  Signal played = answer;
  played.insert(played.begin() + 4 * kRateHz, 3 * kRateHz, 0.0F);
  const Call call = call_playing(played, kRateHz, 120);
  Agent agent(call, 8);
  agent.canceller.play(answer);
  agent.capture_until(4);
  agent.canceller.pause_playback();
  agent.capture_until(7);
  agent.canceller.resume_playback();
  agent.capture_until(8);
  EXPECT_GT(agent.erle_db(1), 25);
}

TEST(Agent, LosesNoEchoAcrossMicrophoneAudioThatIsReportedLost) {
  const Call call = call_playing(speech(9, kRateHz, 1), kRateHz, 120);
  for (const bool paced : {false, true}) {
    Agent agent(call, 10);
    if (!paced) {
      agent.canceller.play(call.far);
    }
    for (int block = 0; block < 8 * kBlocksPerS; ++block) {
      if (paced) {
        agent.canceller.play(std::span(call.far).subspan(block * kBlock, kBlock));
      }
      if (block < 4 * kBlocksPerS || block >= 7 * kBlocksPerS) {
        agent.capture_block();
      } else {
        agent.lose_blocks(1);
        agent.canceller.skip_capture(kBlock);
      }
    }
    // The frames that span the cut hold audio from both sides of it.
    EXPECT_GT(agent.erle_db(0.95), 25) << paced;
  }
}

TEST(Agent, FindsTheEchoAgainAfterEachPacketThatIsLostUnreported) {
  const Call call = call_playing(speech(16, kRateHz, 1), kRateHz, 60);
  Agent agent(call, 20);
  agent.canceller.play(call.far);
  agent.capture_until(4);
  for (int second = 5; second <= 15; ++second) {  // in all, more is lost than the delay
    agent.lose_blocks(1);
    agent.capture_until(second);
    EXPECT_GT(agent.erle_db(0.7), 22) << second;
  }
}

TEST(Agent, TouchesNoNewMemoryInAPacedStream) {
#if defined(__SANITIZE_ADDRESS__) || !defined(RUSAGE_THREAD)
  GTEST_SKIP() << "needs a count of this thread's own page faults";
#else
  const auto faults = [] {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_minflt + usage.ru_majflt;
  };
  const Signal block = noise(960, 0.1F, 1);
  for (const int far_rate_hz : {48000, 44100}) {
    const Config config{
        .sample_rate_hz = 48000, .far_sample_rate_hz = far_rate_hz, .far_channels = 2};
    Signal mic(480 * 48000 / far_rate_hz);
    Canceller first(config);  // so that the code has been paged in
    first.play(block);
    Canceller canceller(config);
    long played_faults = 0;
    for (int count = 0; count < 2000; ++count) {
      const auto before = faults();
      canceller.play(block);
      played_faults += faults() - before;
      if (count > 300) {  // three seconds behind
        canceller.capture(mic, mic);
      }
    }
    EXPECT_LE(played_faults, 2) << far_rate_hz;
  }
#endif
}

}  // namespace unecho::testing::agent_test
