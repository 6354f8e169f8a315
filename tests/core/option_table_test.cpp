#include <gtest/gtest.h>

#include <bit>
#include <locale>
#include <stdexcept>
#include <string>

#include "settings.hpp"
#include "unecho/options.hpp"

namespace unecho::testing::option_table_test {

/// Has `option` at `value`, with the first method that takes it.
Config config_with(const Option& option, double value) {
  Config config{.method = static_cast<Method>(std::countr_zero(option.methods))};
  option.set(config, value);
  return config;
}

std::string refusal(const Config& config) {
  try {
    std::ignore = resolve(config);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

TEST(OptionTable, SetsEachOptionAloneAndItPassesThroughTheCApi) {
  for (const Option& option : kOptions) {
    Config config;
    option.set(config, option.highest);
    const Config passed = fields::from_c(fields::to_c(config));
    for (const Option& other : kOptions) {
      const auto expected = &other == &option ? option.highest : other.get(Config{});
      EXPECT_EQ(other.get(passed), expected) << option.name << " and " << other.name;
    }
  }
}

TEST(OptionTable, HasTheLimitsThatTheLibraryHoldsTo) {
  for (const Option& option : kOptions) {
    if (option.kind == FieldKind::kSwitch) continue;
    const std::string complaint = std::string(option.name) + " must be ";
    const double step = option.kind == FieldKind::kReal ? 1e-6 : 1;
    for (const double value : {option.lowest - step, option.highest + step}) {
      EXPECT_TRUE(refusal(config_with(option, value)).starts_with(complaint)) << complaint << value;
    }
    // These two depend on the frame as well.
    if (option.name == "hop_ms" || option.name == "taps") continue;
    EXPECT_EQ(refusal(config_with(option, option.lowest)), "");
    EXPECT_EQ(refusal(config_with(option, option.highest)), "");
  }
}

TEST(OptionTable, ParsesWholeWordsOnlyAndIgnoresTheLocale) {
  struct Comma : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
  };
  const std::locale before = std::locale::global({std::locale::classic(), new Comma});
  EXPECT_EQ(find_option("tail_ms")->parse("2.5e1"), 25);
  std::locale::global(before);

  EXPECT_EQ(find_option("taps")->parse("-3"), -3);
  EXPECT_EQ(find_option("suppression")->parse("strong"), 2);
  EXPECT_EQ(find_option("paper")->parse("true"), 1);
  EXPECT_EQ(find_option("paper")->parse("false"), 0);
  for (const Option& option : kOptions) {
    for (const char* text : {"", "2,5", "3 ms", "nan", "1e999", "Normal"}) {
      EXPECT_EQ(option.parse(text), std::nullopt) << option.name << " took " << text;
    }
  }
  EXPECT_EQ(find_option("taps")->parse("99999999999"), std::nullopt);
  EXPECT_EQ(find_option("tail"), nullptr);
}

TEST(StatisticTable, ReadsEachKindByName) {
  const auto read = [](const Stats& stats, std::string_view name) {
    return std::find_if(std::begin(kStatistics), std::end(kStatistics),
                        [name](const Statistic& each) { return each.name == name; })
        ->get(stats);
  };
  const Stats stats{.delay_ms = 0, .overruns = 5, .mic_muted = true, .worst_mic = 3};
  EXPECT_EQ(read({}, "delay_ms"), std::nullopt);
  EXPECT_EQ(read(stats, "delay_ms"), 0);
  EXPECT_EQ(read(stats, "overruns"), 5);
  EXPECT_EQ(read(stats, "mic_muted"), 1);
  EXPECT_EQ(read(stats, "worst_mic"), 3);
}

}  // namespace unecho::testing::option_table_test
