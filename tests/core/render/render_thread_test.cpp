// The render buffer between two real threads. These also run under ThreadSanitizer.
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <random>
#include <thread>

#include "render/render_buffer.hpp"
#include "support/call.hpp"

namespace unecho::testing::render_thread_test {

constexpr int kDigit = 4096;

/// Plays frames that hold their own number as two digits, and their sum.
void play_clear_and_pause(RenderQueue& queue, const std::atomic<bool>& done) {
  std::mt19937 random(1);
  Signal frames;
  for (int number = 0; !done.load(std::memory_order_relaxed);) {
    const auto choice = random() % 16;
    if (choice == 0) {
      queue.clear();
    } else if (choice < 5) {
      queue.set_paused(choice == 1);
    } else if (choice < 7 || number > 10000000) {
      std::this_thread::yield();
    } else {
      frames.clear();
      const auto count = std::min(static_cast<std::int64_t>(random() % 100), queue.room());
      for (std::int64_t i = 0; i < count; ++i) {
        const std::div_t digits = std::div(++number, kDigit);
        frames.insert(frames.end(),
                      {static_cast<float>(digits.quot), static_cast<float>(digits.rem),
                       static_cast<float>(digits.quot + digits.rem)});
      }
      queue.write(frames);
    }
  }
}

TEST(RenderThreads, NeverReadAFrameThatIsTornOrOutOfOrder) {
  RenderBuffer buffer(1000, 3, 0.1, 0.3);
  std::atomic<bool> done = false;
  const std::jthread player([&] { play_clear_and_pause(buffer.queue(), done); });
  std::mt19937 random(2);
  Signal high(200);
  Signal low(200);
  Signal sum(200);
  int wrong = 0;
  for (int heard = 0; heard < 100000 && wrong == 0;) {
    const auto frames = static_cast<std::int64_t>(1 + random() % 30);
    buffer.open(frames, 100, 50);
    buffer.advance(frames);
    buffer.read(0, buffer.head() - 100, high);
    if (random() % 4 == 0) {
      std::this_thread::yield();
    }
    buffer.read(1, buffer.head() - 100, low);
    buffer.read(2, buffer.head() - 100, sum);
    buffer.shift_head(random() % 16 == 0 ? 400 : 0);
    buffer.close();
    float last = 0;
    for (std::size_t i = 0; i < sum.size(); ++i) {
      const float number = high[i] * kDigit + low[i];
      wrong += high[i] + low[i] != sum[i] || (number != 0 && number <= last) ? 1 : 0;
      heard += number != 0 ? 1 : 0;
      last = std::max(last, number);
    }
  }
  done.store(true, std::memory_order_relaxed);
  EXPECT_EQ(wrong, 0);
}

}  // namespace unecho::testing::render_thread_test
