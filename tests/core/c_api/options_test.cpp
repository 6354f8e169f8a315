#include <limits>

#include "core/c_api/handles.hpp"

namespace unecho::testing::c_api_test {

TEST(CApi, GivesWhatTheCppApiGivesForEveryOption) {
  expect_same(kDefaults, {});

  unecho_config config = kDefaults;
  config.noise_reduction = 1;
  config.low_latency = 1;
  expect_same(config, {.noise_reduction = true, .low_latency = true});

  config = kDefaults;
  config.suppression = UNECHO_SUPPRESSION_STRONG;
  config.delay_known = 1;
  config.delay_ms = 35;
  config.tail_ms = 100;
  config.frame_ms = 20;
  config.hop_ms = 10;
  expect_same(config, {.suppression = Suppression::kStrong,
                       .delay_ms = 35,
                       .tail_ms = 100,
                       .frame_ms = 20,
                       .hop_ms = 10});

  config = kDefaults;
  config.suppression = UNECHO_SUPPRESSION_OFF;
  config.delay_known = 1;
  expect_same(config, {.suppression = Suppression::kOff, .delay_ms = 0});

  config = kDefaults;
  config.paper = 1;
  config.method = UNECHO_METHOD_NGIVA;
  expect_same(config, {.method = Method::kNgiva, .paper = true});
  config.method = UNECHO_METHOD_SSM;
  expect_same(config, {.method = Method::kSsm, .paper = true});
  config.method = UNECHO_METHOD_ILRMA;
  config.bases = 4;
  expect_same(config, {.method = Method::kIlrma, .paper = true, .bases = 4});

  config.method = UNECHO_METHOD_AUXIVA;
  config.bases = 0;
  config.taps = 4;
  config.order = 2;
  config.forgetting = 0.98;
  config.shape = 0.7;
  expect_same(config, {.method = Method::kAuxIva,
                       .paper = true,
                       .taps = 4,
                       .order = 2,
                       .forgetting = 0.98,
                       .shape = 0.7});
}

TEST(CApi, NamesTheOptionThatIsNotValid) {
  const auto expect_named = [](auto field, auto value, const char* name) {
    unecho_config config = kDefaults;
    config.*field = value;
    expect_refusal(&config, UNECHO_ERROR_CONFIG, name);
  };
  expect_named(&unecho_config::sample_rate_hz, 0, "sample_rate_hz");
  expect_named(&unecho_config::mic_channels, -1, "mic_channels");
  expect_named(&unecho_config::far_channels, 1 << 30, "far_channels");
  expect_named(&unecho_config::method, -1, "method");
  expect_named(&unecho_config::method, UNECHO_METHOD_SSM + 1, "method");
  expect_named(&unecho_config::suppression, UNECHO_SUPPRESSION_STRONG + 1, "suppression");
  expect_named(&unecho_config::delay_ms, 20, "delay_known");
  expect_named(&unecho_config::tail_ms, std::numeric_limits<double>::quiet_NaN(), "tail_ms");
  expect_named(&unecho_config::queue_s, 601, "queue_s");
}

TEST(CApi, SetsWhatTheConfigWouldHaveSetAndKeepsItOverAReset) {
  for (const int level : {UNECHO_SUPPRESSION_DEFAULT, UNECHO_SUPPRESSION_OFF,
                          UNECHO_SUPPRESSION_NORMAL, UNECHO_SUPPRESSION_STRONG}) {
    unecho_config config = kDefaults;
    config.suppression =
        level == UNECHO_SUPPRESSION_OFF ? UNECHO_SUPPRESSION_STRONG : UNECHO_SUPPRESSION_OFF;
    const Handle changed = create(config);
    config.suppression = level;
    config.noise_reduction = level;  // Anything but zero turns it on.
    EXPECT_EQ(unecho_set_suppression(changed.get(), config.suppression), UNECHO_OK);
    EXPECT_EQ(unecho_set_noise_reduction(changed.get(), config.noise_reduction), UNECHO_OK);
    EXPECT_EQ(unecho_reset(changed.get()), UNECHO_OK);
    EXPECT_TRUE(cancel(changed.get()) == cancel(create(config).get())) << level;
  }
}

TEST(CApi, RefusesASuppressionThatDoesNotExist) {
  const Handle handle = create(kDefaults);
  for (const int level : {-1, UNECHO_SUPPRESSION_STRONG + 1, int{UNECHO_ZERO}}) {
    EXPECT_EQ(unecho_set_suppression(handle.get(), level), UNECHO_ERROR_CONFIG) << level;
  }
  EXPECT_TRUE(cancel(handle.get()) == cancel(create(kDefaults).get()));

  Canceller canceller;
  EXPECT_FALSE(canceller.set_suppression(static_cast<Suppression>(-1)));
  EXPECT_FALSE(canceller.set_suppression(static_cast<Suppression>(3)));
  EXPECT_TRUE(canceller.set_suppression(Suppression::kStrong));
}

TEST(CApi, TurnsNoSuppressorOnWithPaper) {
  unecho_config config = kDefaults;
  config.method = UNECHO_METHOD_AUXIVA;
  config.paper = 1;
  const Handle handle = create(config);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_NORMAL), UNECHO_ERROR_CONFIG);
  EXPECT_EQ(unecho_set_noise_reduction(handle.get(), 1), UNECHO_ERROR_CONFIG);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_DEFAULT), UNECHO_OK);
  EXPECT_EQ(unecho_set_suppression(handle.get(), UNECHO_SUPPRESSION_OFF), UNECHO_OK);
  EXPECT_EQ(unecho_set_noise_reduction(handle.get(), 0), UNECHO_OK);
}

}  // namespace unecho::testing::c_api_test
