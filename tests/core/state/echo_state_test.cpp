#include "state/echo_state.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "state/reduction_meter.hpp"
#include "support/call.hpp"

namespace unecho::testing::echo_state_test {

constexpr double kHopS = 0.008;

/// Feeds an EchoState frames whose power is all in one band.
class Listener {
 public:
  struct Powers {
    float far = 0;
    float mic = 1;
    float echo = 0;
    float error = 1;
  };

  /// The far end comes in syllables if `lively`, and its echo is `heard` or not.
  void hear(double seconds, const Powers& powers, bool heard, bool lively = true) {
    for (int hop = 0; hop < seconds / kHopS; ++hop) {
      BandLevels levels;
      levels.excitation[0] = lively && hop % 30 == 0 ? powers.far / 100 : powers.far;
      levels.mic[0] = powers.mic;
      levels.echo[0] = powers.echo;
      levels.error[0] = powers.error;
      alignment_.unheard_s = heard ? 0 : alignment_.unheard_s + (state.far_audible() ? kHopS : 0);
      alignment_.established = heard || (alignment_.established && alignment_.unheard_s < 6);
      alignment_.lost = alignment_.unheard_s > 0.3;
      const Fit::Powers now{powers.mic, powers.echo, powers.error};
      const Fit fit{now, now, now};
      state.observe_mic(sound_, hop_);
      state.observe_filter(levels, fit, alignment_, false);
      state.observe_output(levels, fit, alignment_, {powers.error, 1, 0});
    }
  }

  EchoState state{Grid(16000, 512, 128)};

 private:
  Signal sound_ = noise(128, 0.1F, 1);
  Signal hop_ = sound_;
  Alignment alignment_;
};

constexpr Listener::Powers kCancelled{.far = 1, .echo = 1, .error = 0.001F};

TEST(EchoState, TakesAFarEndThatIsNeverHeardForHeadphonesButNotHiss) {
  Listener listener;
  listener.hear(1, kCancelled, true);
  listener.hear(60, {.far = 1e-6F}, false, false);
  EXPECT_FALSE(listener.state.far_audible());
  EXPECT_TRUE(listener.state.stats().echo_present);
  listener.hear(4, {.far = 1}, false);
  EXPECT_TRUE(listener.state.absent());
  EXPECT_FALSE(listener.state.stats().echo_present);
  EXPECT_TRUE(listener.state.stats().echo_found);
}

TEST(EchoState, ExpectsTheEchoOfAFirstSoundThatStaysLevel) {
  Listener listener;
  listener.hear(5, {}, false);
  for (int tenth = 0; tenth < 20; ++tenth) {
    listener.hear(0.1, {.far = 1}, false, false);
    EXPECT_TRUE(listener.state.echo_possible()) << tenth;
  }
  listener.hear(1, {.far = 1}, false, false);
  EXPECT_FALSE(listener.state.echo_possible());
}

TEST(EchoState, RulesOutAnEchoThatWasHeardOnlyAfterEightSecondsWithoutIt) {
  Listener listener;
  listener.hear(1, kCancelled, true);
  listener.hear(7.5, {.far = 1}, false);
  EXPECT_TRUE(listener.state.echo_possible());
  listener.hear(1.5, {.far = 1}, false);
  EXPECT_FALSE(listener.state.echo_possible());
}

TEST(EchoState, StopsClaimingCancellationWhenTheEstimateGoesWrong) {
  Listener listener;
  listener.hear(3, kCancelled, true);
  EXPECT_TRUE(listener.state.stats().cancelling);
  EXPECT_NEAR(listener.state.stats().echo_reduction_db, 30, 0.1);
  listener.hear(1, {.far = 1, .echo = 1, .error = 2}, false);
  EXPECT_FALSE(listener.state.stats().cancelling);
  EXPECT_LT(listener.state.stats().echo_reduction_db, 5);
}

TEST(EchoState, DoesNotClaimCancellationWhileMostOfTheEchoStays) {
  Listener listener;
  listener.hear(3, kCancelled, true);
  listener.hear(1, {.far = 1, .echo = 0.2F, .error = 0.8F}, true);
  EXPECT_FALSE(listener.state.stats().cancelling);
}

TEST(EchoState, StillClaimsCancellationUnderALouderVoice) {
  Listener listener;
  listener.hear(3, {.far = 1, .mic = 11, .echo = 1, .error = 10}, true);
  EXPECT_TRUE(listener.state.stats().cancelling);
}

TEST(MicInput, KnowsAMuteOrClippingForAsLongAsAFrameHoldsIt) {
  const Signal sound = noise(128, 0.1F, 1);
  Signal clipped = noise(128, 0.3F, 2);
  std::transform(clipped.begin(), clipped.end(), clipped.begin(),
                 [](float x) { return std::clamp(x, -0.2F, 0.2F); });
  MicInput mic(Grid(16000, 512, 128));
  Signal heard(128);
  mic.process(Signal(128, 0.01F), heard);
  EXPECT_TRUE(mic.muted());
  mic.process(clipped, heard);
  EXPECT_FALSE(mic.muted());
  for (int hop = 2; hop < 7; ++hop) {
    mic.process(sound, heard);
    EXPECT_EQ(mic.live(), hop >= 4);
    EXPECT_EQ(mic.clipping(), hop < 5);
  }
}

void feed(ReductionMeter& meter, double seconds, const ReductionMeter::Frame& frame) {
  for (int hop = 0; hop < seconds / kHopS; ++hop) {
    meter.observe(frame);
  }
}

TEST(ReductionMeter, LeavesOutTheTalkerAndTheFaintSoundsAroundAWord) {
  ReductionMeter meter(kHopS);
  feed(meter, 3, {1, 1e-5F, 0, true});
  feed(meter, 0.1, {1, 0.01F, 0, true});
  feed(meter, 2, {2, 1, 1, true});
  feed(meter, 3, {1, 1e-5F, 0, true});
  EXPECT_NEAR(meter.overall_db(), 50, 0.1);
  EXPECT_EQ(meter.left_s(), 0);
}

TEST(ReductionMeter, CountsEchoThatWasLeftLongBeforeTheEnd) {
  ReductionMeter meter(kHopS);
  feed(meter, 1, {1, 1e-4F, 0, true});
  feed(meter, 2, {1, 1, 0, true});
  feed(meter, 17, {1, 1e-4F, 0, true});
  EXPECT_NEAR(meter.overall_db(), 10, 0.5);
  EXPECT_NEAR(meter.recent_db(), 40, 1);
  EXPECT_NEAR(meter.left_s(), 2, 0.3);
}

}  // namespace unecho::testing::echo_state_test
