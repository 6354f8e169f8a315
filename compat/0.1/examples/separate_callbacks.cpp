// unecho in C++, where playback and capture have an audio callback each.
//
//   c++ -std=c++20 separate_callbacks.cpp $(pkg-config --cflags --libs unecho)
//
// A simulated sound card stands in for a real one, which may call the two from different threads.
#include <unecho/unecho.hpp>

#include <array>
#include <cmath>
#include <cstdio>
#include <deque>
#include <numeric>
#include <random>
#include <span>

namespace {

constexpr int kRateHz = 48000;
constexpr int kBlocksPerSecond = 100;
constexpr int kCallBlocks = 6 * kBlocksPerSecond;
using Block = std::array<float, kRateHz / kBlocksPerSecond>;

/// Plays bursts of noise, and captures their echo 80 ms later.
class SimulatedSoundCard {
 public:
  Block play(int index) {
    const bool talking = index % 50 < 35;
    Block far{};
    for (float& sample : far) sample = talking ? 0.1F * noise_(random_) : 0;
    in_flight_.insert(in_flight_.end(), far.begin(), far.end());
    return far;
  }

  Block capture() {
    Block mic{};
    for (float& sample : mic) {
      sample = 0.5F * in_flight_.front() + 1e-4F * noise_(random_);
      in_flight_.pop_front();
    }
    return mic;
  }

 private:
  std::deque<float> in_flight_ = std::deque<float>(kRateHz * 80 / 1000);
  std::mt19937 random_;
  std::normal_distribution<float> noise_;
};

double energy(std::span<const float> block) {
  return std::inner_product(block.begin(), block.end(), block.begin(), 0.0);
}

}  // namespace

int main() {
  // Throws std::invalid_argument, naming the option, if the configuration is not valid.
  unecho::Canceller canceller({.sample_rate_hz = kRateHz});

  SimulatedSoundCard card;
  double mic_energy = 0;
  double out_energy = 0;
  for (int index = 0; index < kCallBlocks; ++index) {
    // In the playback callback:
    const Block far = card.play(index);
    canceller.play(far);

    // In the capture callback:
    const Block mic = card.capture();
    Block out{};
    canceller.capture(mic, out);

    if (index >= kCallBlocks / 2) {
      mic_energy += energy(mic);
      out_energy += energy(out);
    }
  }

  std::printf("unecho %s, latency %d samples\n", unecho::version(), canceller.latency_samples());
  if (const auto delay_ms = canceller.stats().delay_ms) {
    std::printf("echo delay: %.0f ms\n", *delay_ms);
  }
  std::printf("echo reduction: %.0f dB\n", 10 * std::log10(mic_energy / out_energy));
}
