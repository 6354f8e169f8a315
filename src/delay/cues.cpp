#include "delay/cues.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/downmix.hpp"
#include "dsp/fast_math.hpp"

namespace unecho {
namespace {

constexpr double kUsualPowerS = 0.1;  // a sound that is held for longer says nothing new
constexpr float kQuietBin = 3e-4F;    // of a frame's mean power: fainter bins count for less
constexpr float kGroupWeight = 0.5F;  // in the onsets, against the bins
constexpr double kLoudestFarS = 10;
constexpr std::size_t kGroups = Cues::kBins / kLanes;

std::int8_t to_byte(float x) {
  return static_cast<std::int8_t>(static_cast<int>(Cues::kUnit * x + 128.5F) - 128);
}

/// Stores `values` less `mean` with about this norm, or less if they hardly differ.
void normalise(std::span<const float> values, float mean, float norm, std::int8_t* bytes) {
  const auto count = static_cast<float>(values.size());
  const float scale = norm / std::sqrt(count * (mean_square(values) - mean * mean) + 4);
  std::transform(values.begin(), values.end(), bytes,
                 [=](float x) { return to_byte(scale * (x - mean)); });
}

}  // namespace

CueAnalyser::CueAnalyser(const Grid& grid, double spacing_s)
    : transform_(hann_window(grid.frame_samples)),
      bands_(grid),
      step_(static_cast<float>(-std::expm1(-spacing_s / kUsualPowerS))),
      samples_(grid.frame_samples),
      scratch_(grid.frame_samples),
      spectrum_(grid.bins) {}

const Cues& CueAnalyser::operator()(const RenderBuffer& buffer, std::int64_t end) noexcept {
  buffer.read(0, end - std::ssize(samples_), samples_);
  for (std::size_t channel = 1; channel < buffer.channels(); ++channel) {
    buffer.read(channel, end - std::ssize(samples_), scratch_);
    mix_in(scratch_, samples_);
  }
  cues_.bands = (*this)(samples_).power == 0 ? BandValues{} : vectorised([this] {
    for (std::size_t bin = 0; bin < spectrum_.re.size(); ++bin) {
      scratch_[bin] = spectrum_.power(bin);
    }
    return bands_.sum(scratch_);
  });
  return cues_;
}

const Cues& CueAnalyser::operator()(std::span<const float> frame) noexcept {
  vectorised([&] {
    // The signal's own start is no onset, so the first frames are averaged evenly, and not used.
    const float step = std::max(step_, 1 / ++frames_);
    const float power = mean_square(frame);
    cues_.power = power >= kTinyPower && frames_ > 4 ? power : 0;
    if (power < kTinyPower) {
      std::transform(usual_.begin(), usual_.end(), usual_.begin(),
                     [step](float x) { return x - step * x; });
    } else {
      transform_(frame, spectrum_);
      describe_spectrum(step);
    }
  });
  return cues_;
}

void CueAnalyser::describe_spectrum(float step) noexcept {
  const float* re = &spectrum_.re[Cues::kFirstBin];
  const float* im = &spectrum_.im[Cues::kFirstBin];
  std::array<float, Cues::kBins> tilt, power, rises;  // the tilt makes speech about white
  for (int i = 0; i < int{Cues::kBins}; ++i) {
    const float octave = static_cast<float>(i + int{Cues::kFirstBin}) / 12;
    tilt[i] = 1 + octave * octave;
    power[i] = tilt[i] * (re[i] * re[i] + im[i] * im[i]);
  }
  const float floor = kQuietBin / Cues::kBins * sum_of(power) + kTinyPower;
  const auto in_group = [](const auto& values, std::size_t group) {
    const float* first = &values[std::min(group, kGroups - 1) * kLanes];
    return std::reduce(first, first + kLanes);
  };
  std::array<float, kGroups> groups;
  for (std::size_t g = 0; g < kGroups; ++g) {
    groups[g] = fast_log2((in_group(power, g) + floor) / (in_group(usual_, g) + floor));
  }
  normalise(groups, sum_of(groups) / kGroups, kGroupWeight, &cues_.onsets[Cues::kBins]);
  UNECHO_INDEPENDENT
  for (std::size_t i = 0; i < Cues::kBins; ++i) {
    const float weight = std::sqrt(tilt[i] / (power[i] + floor + usual_[i] / 10));
    cues_.re[i] = to_byte(weight * re[i]);
    cues_.im[i] = to_byte(weight * im[i]);
    rises[i] = fast_log2(1 + power[i] / (usual_[i] + floor));
    usual_[i] += step * (power[i] - usual_[i]);
  }
  // Each bin's rise loses the mean of the three groups around it, which any two onsets share.
  std::array<float, 3> sums{0, in_group(rises, 0), in_group(rises, 0)};
  for (std::size_t g = 0; g < kGroups; ++g) {
    sums = {sums[1], sums[2], in_group(rises, g + 1)};
    const float mean = (sums[0] + sums[1] + sums[2]) / (3 * kLanes);
    std::for_each_n(&rises[g * kLanes], kLanes, [mean](float& rise) { rise -= mean; });
  }
  normalise(rises, 0, 1, cues_.onsets.data());
}

FarCues::FarCues(const Grid& grid, std::size_t frames)
    : block_(static_cast<std::int64_t>(grid.hop_samples)),
      loudest_keep_(1 - grid.step(kLoudestFarS)),
      analyser_(grid, grid.hop_s),
      frames_(frames) {}

void FarCues::update(const RenderBuffer& buffer, std::int64_t newest) noexcept {
  const std::int64_t oldest = newest + 1 - std::ssize(frames_);
  s_.end = oldest < s_.first || oldest > s_.end ? oldest : s_.end;
  s_.first = oldest;
  // The little that unequal blocks leave ahead of the head must not change the result.
  const bool little = buffer.end() < buffer.head() + 4 * block_;
  const std::int64_t known = little ? std::min(buffer.end(), buffer.head()) : buffer.end();
  const float before = s_.loudest;
  for (; s_.end <= newest && s_.end * block_ <= known; ++s_.end) {
    const Cues& cues = frames_[slot(s_.end)] = analyser_(buffer, s_.end * block_);
    s_.loudest = std::max((cues.power > 0 ? loudest_keep_ : 1) * s_.loudest, cues.power);
    s_.last_sound = audibility(cues) > 0.1F ? s_.end : s_.last_sound;
  }
  s_.new_level = s_.loudest > before ? 1 - before / s_.loudest : 0;
}

void FarCues::reset() noexcept {
  analyser_.reset();
  s_ = {};
}

}  // namespace unecho
