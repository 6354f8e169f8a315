// The render buffer on its own. Every played sample is its own number, so that it can be traced.
#include "render/render_buffer.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <numeric>
#include <random>
#include <string>

#include "support/call.hpp"

namespace unecho::testing::render_buffer_test {

constexpr int kRateHz = 1000;  // a frame is a millisecond
constexpr std::int64_t kHop = 8;
constexpr std::int64_t kDigit = 1000;  // a number takes two channels, so that none is rounded
constexpr std::int64_t kHistory = 500;
constexpr std::int64_t kAhead = 2000;
constexpr std::int64_t kReach = 100;

Signal numbers(std::int64_t first, std::int64_t count) {
  Signal values(count);
  std::iota(values.begin(), values.end(), static_cast<float>(first));
  return values;
}

class Rig {
 public:
  /// Plays as much as fits.
  void play(std::int64_t frames) {
    frames = std::min(frames, buffer.queue().room());
    Signal digits;
    for (const std::int64_t end = played + frames; played < end;) {
      const auto number = std::lldiv(++played, kDigit);
      digits.insert(digits.end(),
                    {static_cast<float>(number.quot), static_cast<float>(number.rem)});
    }
    buffer.queue().write(digits);
  }

  void open(std::int64_t frames, std::int64_t delay = 0) {
    buffer.open(frames, kReach, delay);
    buffer.advance(frames);
  }

  [[nodiscard]] Signal read(std::int64_t first, std::int64_t frames) const {
    Signal values(frames);
    Signal high(frames);
    buffer.read(0, first, high);
    buffer.read(1, first, values);
    std::ranges::transform(high, values, values.begin(),
                           [](float a, float b) { return a * kDigit + b; });
    return values;
  }

  /// Returns what passed the head.
  Signal capture(std::int64_t frames, std::int64_t delay = 0) {
    open(frames, delay);
    Signal values = read(buffer.head() - frames, frames);
    buffer.close();
    return values;
  }

  RenderBuffer buffer{kRateHz, 2, kHistory / 1000.0, kAhead / 1000.0};
  std::int64_t played = 0;
};

TEST(RenderBuffer, GivesAudioAtTheMicrophonesPaceAndThenSilence) {
  Rig rig;
  EXPECT_EQ(rig.capture(10), Signal(10));
  rig.play(20);
  EXPECT_EQ(rig.capture(10), numbers(1, 10));
  EXPECT_EQ(rig.capture(10), numbers(11, 10));
  EXPECT_EQ(rig.buffer.underruns(), 0U);
  for (int block = 0; block < 30; ++block) {
    EXPECT_EQ(rig.capture(10), Signal(10));
  }
  EXPECT_EQ(rig.buffer.underruns(), 1U);
  rig.play(10);
  EXPECT_EQ(rig.capture(10), numbers(21, 10));
  EXPECT_EQ(rig.buffer.onset(), 330);
}

TEST(RenderBuffer, JoinsLateAudioOnWhileItsEchoIsYetToCome) {
  for (const std::int64_t delay : {100, 10}) {
    Rig rig;
    rig.play(10);
    rig.capture(10);
    rig.capture(60);
    rig.play(10);
    rig.open(10, delay);
    EXPECT_EQ(rig.read(10, 10), delay == 100 ? numbers(11, 10) : Signal(10));
    EXPECT_EQ(rig.read(rig.buffer.head() - 10, 10), numbers(11, 10));
    EXPECT_LE(rig.buffer.revised_from(), rig.buffer.head() - 10);
  }
}

TEST(RenderBuffer, CountsNoSkipForABlockThatIsLateBeforeTheDelayIsKnown) {
  Rig rig;
  rig.play(10);
  rig.capture(20);
  rig.play(10);
  EXPECT_EQ(rig.capture(10), numbers(11, 10));
  EXPECT_EQ(rig.buffer.skips(), 0U);
}

TEST(RenderBuffer, PausesAndGoesOnFromTheSameSample) {
  Rig rig;
  rig.play(100);
  rig.capture(30);
  rig.buffer.queue().set_paused(true);
  EXPECT_EQ(rig.capture(700), Signal(700));
  rig.buffer.queue().set_paused(false);
  EXPECT_EQ(rig.capture(70), numbers(31, 70));
  EXPECT_EQ(rig.buffer.underruns(), 0U);
}

TEST(RenderBuffer, KeepsWhatWasPlayedBeforeAClearForItsEcho) {
  Rig rig;
  rig.play(1000);
  rig.capture(30);
  rig.buffer.queue().clear();
  rig.play(10);
  rig.open(10);
  EXPECT_EQ(rig.read(0, 30), numbers(1, 30));
  EXPECT_EQ(rig.read(30, 10), numbers(1001, 10));
  EXPECT_EQ(rig.read(40, 10), Signal(10));
}

TEST(RenderBuffer, HasRoomForAWholeQueueAtOnceAfterAClearEvenDuringACapture) {
  for (const bool during : {false, true}) {
    Rig rig;
    rig.play(kAhead);
    rig.capture(2 * kHistory);
    rig.play(kAhead / 2);
    if (during) {
      rig.open(10);
    }
    rig.buffer.queue().clear();
    EXPECT_GE(rig.buffer.queue().room(), kAhead) << during;
  }
}

TEST(RenderBuffer, NeverTakesNewAudioForOldWhenTheHeadOvertakesAClear) {
  Rig rig;
  rig.play(1500);
  rig.open(10);
  rig.buffer.queue().clear();
  rig.buffer.shift_head(600);
  rig.buffer.close();
  rig.play(1000);
  rig.open(10);
  const Signal before = rig.read(200, 410);
  EXPECT_LE(std::ranges::max(before), 1500);
  EXPECT_EQ(rig.read(610, 10), numbers(1501, 10));
}

TEST(RenderQueue, GivesBackEverySampleAcrossItsPagesHoweverItWasCut) {
  const Signal samples = noise(20000, 0.1F, 1);
  for (const std::size_t piece : {1U, 23U, 2048U, 3000U}) {
    RenderQueue queue(1, 3000);
    Signal result(samples.size());
    std::int64_t done = 0;
    for (std::size_t at = 0; at < samples.size(); at += piece) {
      queue.write(std::span(samples).subspan(at, std::min(piece, samples.size() - at)));
      const std::int64_t end = queue.claim(RenderBuffer::kNever).end;
      queue.read(0, done, std::span(result).subspan(done, end - done));
      queue.release(done = end, end);
    }
    EXPECT_EQ(result, samples) << piece;
  }
}

/// Makes random calls, and checks what must hold in any order of them.
class RandomOrder {
 public:
  explicit RandomOrder(unsigned seed) : random_(seed) {}

  void step() {
    const std::int64_t choice = up_to(20);
    if (choice <= 9) {
      capture();
    } else if (choice == 10) {
      rig_.buffer.shift_head(up_to(400));  // a loss
    } else {
      act_as_player();
    }
    ASSERT_GE(rig_.buffer.queue().room(), 0);
    ASSERT_LE(rig_.buffer.queue().room(), capacity_);
  }

  /// Whatever went before, a new answer is played whole.
  void finish() {
    rig_.buffer.queue().set_paused(false);
    rig_.buffer.queue().clear();
    rig_.capture(1000);
    const std::int64_t first = rig_.played + 1;
    rig_.play(kAhead);
    ASSERT_EQ(rig_.capture(kAhead), numbers(first, kAhead));
  }

 private:
  std::int64_t up_to(std::int64_t most) { return 1 + static_cast<std::int64_t>(random_()) % most; }

  void act_as_player() {
    const std::int64_t choice = up_to(12);
    if (choice == 1) {
      rig_.buffer.queue().clear();
      cleared_ = rig_.played;
    } else if (choice <= 4) {
      paused_ = choice == 2;
      rig_.buffer.queue().set_paused(paused_);
    } else {
      rig_.play(up_to(choice == 5 ? 3000 : 40));
    }
  }

  void capture() {
    const std::int64_t frames = up_to(60);
    const bool paused = paused_;
    const std::int64_t cleared = cleared_;
    rig_.open(frames, up_to(300));
    if (up_to(4) == 1) {
      act_as_player();
      act_as_player();
    }
    const std::int64_t head = rig_.buffer.head();
    const std::int64_t first = head - kHistory;
    const Signal values = rig_.read(first, kHistory + kReach);
    float last = 0;
    for (std::int64_t at = first; at < head + kReach; ++at) {
      const float value = values[at - first];
      if (at >= head - frames && value != 0) {
        ASSERT_FALSE(paused) << "audio plays in a pause";
        ASSERT_GT(value, cleared) << "cleared audio plays";
      }
      ASSERT_TRUE(value == 0 || value > last) << "out of order at " << at;
      last = std::max(last, value);
      if (const auto seen = seen_.find(at); seen != seen_.end() && value != 0) {
        ASSERT_TRUE(seen->second == value || at >= rig_.buffer.revised_from()) << "revised " << at;
      }
    }
    seen_.clear();
    for (std::int64_t at = first; at < head + kReach; at += 7) {
      seen_[at] = values[at - first];
    }
    rig_.buffer.close();
  }

  std::mt19937 random_;
  Rig rig_;
  std::int64_t capacity_ = rig_.buffer.queue().room();
  std::int64_t cleared_ = 0;
  bool paused_ = false;
  std::map<std::int64_t, float> seen_;  // in the last capture
};

TEST(RenderBuffer, KeepsItsOrderUnderRandomPlayCapturePauseClearAndLoss) {
  for (unsigned seed = 1; seed <= 40; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    RandomOrder order(seed);
    for (int step = 0; step < 400; ++step) {
      ASSERT_NO_FATAL_FAILURE(order.step()) << "step " << step;
    }
    ASSERT_NO_FATAL_FAILURE(order.finish());
  }
}

}  // namespace unecho::testing::render_buffer_test
