#include <algorithm>
#include <cmath>
#include <fstream>
#include <map>
#include <sstream>
#include <vector>

#include "cli/command.hpp"

namespace unecho::testing::command_test {

/// The columns of a CSV file, by name. An empty cell is NaN.
std::map<std::string, std::vector<double>> read_columns(const std::string& path) {
  std::ifstream file(path);
  std::string header;
  std::getline(file, header);
  std::map<std::string, std::vector<double>> columns;
  for (std::string line; std::getline(file, line);) {
    std::istringstream names(header);
    std::istringstream cells(line);
    for (std::string name, cell;
         std::getline(names, name, ',') && std::getline(cells, cell, ',');) {
      columns[name].push_back(cell.empty() ? std::nan("") : std::stod(cell));
    }
  }
  return columns;
}

TEST_F(Command, DumpsLevelsThatLineUpWithTheOutputInBothModes) {
  const Signal mic = interleaved({call().mic, shifted(call().mic, 3)});
  save("mic.wav", {mic, kWavFloat, 2});
  for (const std::string mode : {" --causal", ""}) {
    const std::string start = "cancel --far far.wav --mic mic.wav --out out.wav" + mode;
    const Signal out = output_of(start).samples;
    EXPECT_EQ(output_of(start + " --dump dump.csv").samples, out);
    auto dump = read_columns("dump.csv");
    ASSERT_EQ(dump["time_s"].size(), 375U);
    for (const auto& [column, track] : {std::pair{"mic_db", &mic}, {"out_db", &out}}) {
      const Signal full_scale(mic.size() / 375, 1);
      for (std::size_t row = 0; row < 375; ++row) {
        const auto piece = std::span(*track).subspan(row * full_scale.size(), full_scale.size());
        ASSERT_NEAR(dump[column].at(row), std::max(ratio_db(piece, full_scale), -120.0), 0.06)
            << column << row;
      }
    }
    EXPECT_EQ(dump["time_s"].back(), 3);
    EXPECT_NEAR(dump["delay_ms"].back(), 40, 1);
    EXPECT_EQ(std::isnan(dump["delay_ms"].front()), !mode.empty());
  }
}

TEST_F(Command, DumpsEachVerdictWhenItHolds) {
  Signal mic = call().mic;
  std::fill_n(mic.begin() + 2 * kRateHz, kRateHz / 4, 0.0F);
  std::fill_n(mic.begin() + 5 * kRateHz / 2, 5, 1.0F);
  save("mic.wav", {mic, kWavFloat});
  ASSERT_EQ(shell("cancel --far far.wav --mic mic.wav --out out.wav --dump - >dump.csv").status, 0);
  EXPECT_TRUE(mentions(text_of("../stderr"), "out.wav: 3.0 s"));
  auto dump = read_columns("dump.csv");
  const auto share = [&dump](const char* column, double from_s, double to_s) {
    double rows = 0;
    double sum = 0;
    for (std::size_t row = 0; row < dump["time_s"].size(); ++row) {
      if (dump["time_s"][row] > from_s && dump["time_s"][row] <= to_s) {
        sum += dump[column].at(row);
        ++rows;
      }
    }
    return sum / rows;
  };
  EXPECT_GT(share("cancelling", 1, 1.9), 0.5);
  EXPECT_GT(share("far_audible", 1, 1.9), 0.5);
  EXPECT_EQ(share("cancelling", 2.05, 2.2), 0);
  EXPECT_EQ(share("mic_muted", 0, 1.9), 0);
  EXPECT_EQ(share("mic_muted", 2.05, 2.2), 1);
  EXPECT_EQ(share("mic_muted", 2.3, 3), 0);
  EXPECT_EQ(share("mic_clipping", 0, 2.4), 0);
  EXPECT_GT(share("mic_clipping", 2.4, 2.6), 0);
}

TEST_F(Command, NeverDumpsOverAnInputOrTheOutput) {
  const std::string mic = bytes_of("mic.wav");
  fs::create_hard_link("mic.wav", "hard.csv");
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  for (const std::string names : {"--out out.wav --dump far.wav", "--out out.wav --dump hard.csv",
                                  "--out out.wav --dump - >>mic.wav"}) {
    expect_refusal(start + names, 2, "never overwritten");
  }
  for (const std::string names : {"--out out.wav --dump ./out.wav",
                                  "--out new.wav --dump ../work/new.wav", "--out - --dump -"}) {
    expect_refusal(start + names, 2, "is the same file as --out");
  }
  EXPECT_EQ(bytes_of("mic.wav"), mic);
}

TEST_F(Command, ChangesNeitherFileWhenOneCannotBeWritten) {
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  expect_refusal(start + "--out out.wav --dump no/dump.csv", 1, "no/dump.csv");
  expect_refusal(start + "--out out.wav --dump .", 1, "directory");
}

}  // namespace unecho::testing::command_test
