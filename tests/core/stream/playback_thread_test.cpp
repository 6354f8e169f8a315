// `play` and `capture` on real threads. These also run under ThreadSanitizer.
#include <gtest/gtest.h>

#include <atomic>
#include <numeric>
#include <thread>
#include <vector>

#include "core/stream/signals.hpp"
#include "render/render_queue.hpp"
#include "unecho/unecho.hpp"

namespace unecho::testing::playback_thread_test {

constexpr int kRateHz = 8000;
constexpr int kBlock = kRateHz / 100;

/// A count of blocks that one thread raises and another waits for. It orders nothing, so that it
/// cannot hide a race from the sanitizer.
class Turns {
 public:
  void set(int count) { count_.store(count, std::memory_order_relaxed); }
  void await(int count) const {
    while (count_.load(std::memory_order_relaxed) < count) {
      std::this_thread::yield();
    }
  }

 private:
  std::atomic<int> count_ = 0;
};

TEST(PlaybackThreads, PassEveryValueThroughTheRingInOrder) {
  constexpr int kCount = 30000;
  RenderQueue queue(1, 1000);
  const std::jthread writer([&] {
    Signal values(6);
    for (int next = 0; next < kCount; next += 6) {
      std::iota(values.begin(), values.end(), static_cast<float>(next));
      while (queue.room() < std::ssize(values)) {
        std::this_thread::yield();
      }
      queue.write(values);
    }
  });
  int wrong = 0;
  for (int next = 0; next < kCount; std::this_thread::yield()) {
    Signal values(queue.claim(kCount).end - next);
    queue.read(0, next, values);
    for (const float value : values) {
      wrong += value == static_cast<float>(next++) ? 0 : 1;
    }
    queue.release(next, next);
  }
  EXPECT_EQ(wrong, 0);
}

TEST(PlaybackThreads, CancelTheEchoWhilePlayRunsAheadInBursts) {
  constexpr int kBlocks = 500;
  const Call call = call_playing(speech(kBlocks / 100.0, kRateHz, 1), kRateHz, 80);
  Canceller canceller({.sample_rate_hz = kRateHz, .suppression = Suppression::kOff});
  Turns played;
  Turns captured;
  const std::jthread player([&] {
    for (int block = 0; block < kBlocks; ++block) {
      captured.await(block / 30 * 30 - 10);
      canceller.play(std::span(call.far).subspan(block * kBlock, kBlock));
      played.set(block + 1);
    }
  });
  Signal out = call.mic;
  for (int block = 0; block < kBlocks; ++block) {
    played.await(block + 1);
    const auto samples = std::span(out).subspan(block * kBlock, kBlock);
    canceller.capture(samples, samples);
    captured.set(block + 1);
  }
  EXPECT_GT(erle_db(call, shifted(out, -canceller.latency_samples()), 3, 4.9), 25);
}

TEST(PlaybackThreads, CountStallsOnEitherSideWhileBothRunFreely) {
  const Signal sound = noise(kBlock, 0.1F, 1);
  Canceller canceller({.sample_rate_hz = kRateHz, .taps = 2, .queue_s = 8});
  Turns played;
  Turns captured;
  const std::jthread player([&] {
    canceller.play(sound);
    played.set(1);
    captured.await(10);
    for (int block = 0; block < 3000; ++block) {
      canceller.play(sound);
      played.set(block + 1);
      captured.await(block - 2000);
    }
  });
  Signal out(kBlock);
  Stats stats;
  played.await(1);
  for (int block = 0; block < 1000; ++block) {
    canceller.capture(sound, out);
    stats = canceller.stats();
    captured.set(block + 1);
    played.await(block < 10 ? 0 : 1500);
  }
  EXPECT_GT(stats.underruns, 0U);
  EXPECT_GT(stats.overruns, 0U);
}

}  // namespace unecho::testing::playback_thread_test
