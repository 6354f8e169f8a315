#include "filter/tap_profile.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr double kDirectWidthS = 0.002;
constexpr double kEarlyLevel = 0.06;  // before the direct sound, which the frames smear
constexpr double kEarlyDecayS = 0.016;
constexpr double kReverbLevel = 0.18;
constexpr double kShortestDecayS = 0.022;  // a T60 of 0.3 s
constexpr double kLongestDecayS = 0.1;
constexpr double kUnknownDecayS = 0.028;  // while it is not known where the direct sound lies

// The decay is measured between one span of taps and the two that follow it.
constexpr double kFirstSpanS = 0.02;  // after the direct sound
constexpr double kSpanS = 0.032;
constexpr double kDecayBottomHz = 250;  // outside these, few bins are well known
constexpr double kDecayTopHz = 3000;
constexpr double kSparseTapShare = 0.7;  // a tap that stands for two is larger than both together
constexpr double kDecayMargin = 1.4;     // late taps are learnt last, and so seem too small
constexpr float kTinyTaps = 1e-20F;      // a power

}  // namespace

TapProfile::TapProfile(const Grid& grid, const TapLayout& layout)
    : layout_(layout),
      hop_s_(grid.hop_s),
      shares_(layout.references()),
      growth_(shares_),
      first_bin_(grid.bins_below(kDecayBottomHz)),
      weights_(padded(grid.bins_below(kDecayTopHz))) {
  reset();
}

double TapProfile::after_direct_s(std::size_t tap) const noexcept {
  return hop_s_ *
         (static_cast<double>(layout_.lags()[tap]) - static_cast<double>(direct_tap_.value_or(0)));
}

void TapProfile::fill(double decay_s, std::span<float> shares) const noexcept {
  const std::vector<std::size_t>& lags = layout_.lags();
  const std::size_t channels = layout_.channels();
  for (std::size_t tap = 0; tap < lags.size(); ++tap) {
    const double after_s = after_direct_s(tap);
    const double direct = std::exp(-std::abs(after_s) / kDirectWidthS);
    const double around = after_s < 0 ? kEarlyLevel * std::exp(after_s / kEarlyDecayS)
                                      : kReverbLevel * std::exp(-after_s / decay_s);
    const double density = direct_tap_ ? direct + around : std::exp(-after_s / kUnknownDecayS);
    const auto width = static_cast<double>(tap == 0 ? 1 : lags[tap] - lags[tap - 1]);
    std::fill_n(&shares[tap * channels], channels, static_cast<float>(density * width));
  }
  const float sum = std::accumulate(shares.begin(), shares.end(), 0.0F);
  for (float& share : shares) {
    share /= sum;
  }
}

void TapProfile::set_direct_tap(std::optional<std::size_t> tap) noexcept {
  if (std::exchange(direct_tap_, tap) != tap) {
    fill(decay_s_, shares_);
  }
}

double TapProfile::measure_decay_s(std::span<const Spectrum> taps) noexcept {
  return vectorised([&] {
    const auto bins_of = [&](const Spectrum& tap) {
      return std::min(tap.re.size(), weights_.size());
    };
    // Every bin counts alike, whatever the loudspeaker's response.
    std::fill(weights_.begin(), weights_.end(), kTinyTaps);
    for (const Spectrum& tap : taps) {
      const std::size_t bins = bins_of(tap);
      UNECHO_INDEPENDENT
      for (std::size_t bin = 0; bin < bins; ++bin) {
        weights_[bin] += tap.power(bin);
      }
    }
    std::transform(weights_.begin(), weights_.end(), weights_.begin(),
                   [](float power) { return 1 / power; });
    double first = kTinyTaps;
    double next_two = 0;
    for (std::size_t reference = 0; reference < taps.size(); ++reference) {
      const std::size_t tap = reference / layout_.channels();
      const double spans = (after_direct_s(tap) - kFirstSpanS) / kSpanS;
      if (spans >= 0 && spans < 3) {
        const Spectrum& values = taps[reference];
        const float sum = sum_over(
            std::max(bins_of(values), first_bin_) - first_bin_,
            [&](std::size_t i) { return weights_[first_bin_ + i] * values.power(first_bin_ + i); });
        (spans < 1 ? first : next_two) += sum * (tap < layout_.dense_taps() ? 1 : kSparseTapShare);
      }
    }
    // If each span holds q times the power of the one before, that ratio is q + q².
    const double q = (std::sqrt(1 + 4 * next_two / first) - 1) / 2;
    return -kSpanS / std::log(std::clamp(q, 0.01, 0.99));
  });
}

std::span<const float> TapProfile::follow(std::span<const Spectrum> taps) noexcept {
  if (!direct_tap_) {
    return {};
  }
  decay_s_ = std::clamp(kDecayMargin * measure_decay_s(taps), kShortestDecayS, kLongestDecayS);
  fill(decay_s_, shares_);
  if (decay_s_ <= longest_decay_s_) {
    return {};
  }
  fill(std::exchange(longest_decay_s_, decay_s_), growth_);
  std::transform(shares_.begin(), shares_.end(), growth_.begin(), growth_.begin(),
                 [](float now, float before) { return std::max(now - before, 0.0F); });
  return growth_;
}

void TapProfile::reset() noexcept {
  direct_tap_.reset();
  decay_s_ = longest_decay_s_ = kShortestDecayS;
  fill(decay_s_, shares_);
}

}  // namespace unecho
