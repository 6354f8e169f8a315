#include "dump.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <optional>
#include <utility>

namespace unecho::files {
namespace {

/// More than mic is ever read ahead of the output, which is by a frame and a block.
constexpr int kMicHistoryS = 2;
constexpr double kSilencePower = 1e-12;  // -120 dB
constexpr std::size_t kWriteBytes = 1 << 14;

struct Cell {
  const char* column;
  std::optional<double> value;
  int decimals = 0;
};

auto cells(double time_s, double mic_db, double out_db, const Stats& stats) {
  return std::to_array<Cell>({{"time_s", time_s, 4},
                              {"mic_db", mic_db, 1},
                              {"out_db", out_db, 1},
                              {"delay_ms", stats.delay_ms, 2},
                              {"drift_ppm", stats.drift_ppm, 1},
                              {"echo_reduction_db", stats.echo_reduction_db, 1},
                              {"overall_reduction_db", stats.overall_reduction_db, 1},
                              {"echo_left_s", stats.echo_left_s, 2},
                              {"far_audible", stats.far_audible},
                              {"echo_present", stats.echo_present},
                              {"cancelling", stats.cancelling},
                              {"delay_uncertain", stats.delay_uncertain},
                              {"second_echo", stats.second_echo},
                              {"mic_muted", stats.mic_muted},
                              {"mic_clipping", stats.mic_clipping},
                              {"speech_probability", stats.speech_probability, 3}});
}

/// NaN and infinite samples count as silence, as they do for the canceller.
double energy_of(std::span<const float> samples) {
  double energy = 0;
  for (const double sample : samples) {
    energy += std::isfinite(sample) ? sample * sample : 0;
  }
  return energy;
}

}  // namespace

Dump::Dump(const File& file, int sample_rate_hz, int channels)
    : file_(file),
      sample_rate_hz_(sample_rate_hz),
      channels_(channels),
      mic_energies_(static_cast<std::size_t>(kMicHistoryS) * sample_rate_hz) {
  for (const Cell& cell : cells(0, 0, 0, {})) {
    text_.append(cell.column) += ',';
  }
  text_.back() = '\n';
}

void Dump::hear_mic(std::int64_t first_frame, std::span<const float> samples) {
  for (std::size_t frame = 0; frame < samples.size() / channels_; ++frame) {
    mic_energies_[(first_frame + frame) % mic_energies_.size()] =
        energy_of(samples.subspan(frame * channels_, channels_));
  }
}

void Dump::hear_out(std::span<const float> samples) { out_energy_ += energy_of(samples); }

void Dump::add_row(std::int64_t frames, const Stats& stats) {
  const std::int64_t first = std::exchange(frames_, frames);
  double mic_energy = 0;
  for (std::int64_t frame = first; frame < frames; ++frame) {
    mic_energy += mic_energies_[frame % mic_energies_.size()];
  }
  const auto level_db = [samples =
                             static_cast<double>((frames - first) * channels_)](double energy) {
    return 10 * std::log10(std::max(energy / samples, kSilencePower));
  };
  for (const Cell& cell : cells(static_cast<double>(frames) / sample_rate_hz_, level_db(mic_energy),
                                level_db(std::exchange(out_energy_, 0)), stats)) {
    std::array<char, 32> number{};
    if (cell.value) {
      std::snprintf(number.data(), number.size(), "%.*f", cell.decimals,
                    *cell.value + 0.0);  // not -0
    }
    text_.append(number.data()) += ',';
  }
  text_.back() = '\n';
  if (text_.size() >= kWriteBytes) {
    flush();
  }
}

void Dump::flush() {
  file_.write(text_);
  text_.clear();
}

}  // namespace unecho::files
