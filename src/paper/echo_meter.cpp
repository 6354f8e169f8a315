#include "paper/echo_meter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace unecho::paper {
namespace {

/// Long enough to span several words.
constexpr double kMemoryS = 1.5;

/// Far plays while it is within 30 dB of its recent peak.
constexpr double kPlayingRatio = 1e-3;

/// A frame's echo was predicted if the path removed 2 dB before learning from it. The output is no
/// evidence, because the update also fits a part of any unrelated sound.
constexpr double kPredictedRatio = 0.63;

/// Echo is present above the first share of predicted frames, until it falls below the second.
constexpr double kPresentShare = 0.3;
constexpr double kAbsentShare = 0.1;

double sum_of_squares(std::span<const float> samples) noexcept {
  return std::transform_reduce(samples.begin(), samples.end(), samples.begin(), 0.0F);
}

}  // namespace

void EchoMeter::observe(const PaperSeparator::Energies& frame, std::span<const float> mic,
                        std::span<const float> out) noexcept {
  stats_.far_audible = stats_.cancelling = false;
  if (frame.far == 0) {
    return;
  }
  const double rate = 1 - std::exp(-hop_s_ / kMemoryS);
  far_peak_ = std::max<double>(frame.far, far_peak_);
  if (frame.far < kPlayingRatio * far_peak_) {
    far_peak_ *= 1 - rate / 10;  // Slowly, so that a pause's background noise does not count.
    return;
  }
  far_peak_ *= 1 - rate;
  stats_.far_audible = true;

  const bool predicted = frame.prior_error < kPredictedRatio * frame.mic;
  predicted_share_ += rate * ((predicted ? 1 : 0) - predicted_share_);
  stats_.echo_present = predicted_share_ > (stats_.echo_present ? kAbsentShare : kPresentShare);
  stats_.echo_found = stats_.echo_found || stats_.echo_present;
  stats_.cancelling = stats_.echo_present;

  if (predicted) {  // The others are mostly voice. Energies fade twice as fast: loud frames linger.
    mic_energy_ += 2 * rate * (sum_of_squares(mic) - mic_energy_);
    out_energy_ += 2 * rate * (sum_of_squares(out) - out_energy_);
    all_mic_energy_ += sum_of_squares(mic);
    all_out_energy_ += sum_of_squares(out);
  }
  const bool measured = stats_.echo_present && mic_energy_ > 0 && out_energy_ > 0;
  stats_.echo_reduction_db = measured ? 10 * std::log10(mic_energy_ / out_energy_) : 0;
  if (measured) {
    stats_.overall_reduction_db = 10 * std::log10(all_mic_energy_ / all_out_energy_);
  }
}

}  // namespace unecho::paper
