#include "delay/cues.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/fast_math.hpp"
#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr int kBlocksPerS = 125;
constexpr double kUsualPowerS = 0.1;  // a sound that is held for longer says nothing new
constexpr float kQuietBin = 3e-4F;    // of a frame's mean power: fainter bins count for less
constexpr float kQuietFar = 2e-3F;    // of the loudest frame: the hiss in pauses lies below
constexpr float kGroupWeight = 0.5F;  // in the onsets, against the bins
constexpr double kLoudestFarS = 10;

/// Gives `values` less `mean` about this norm, or less if they hardly differ.
void normalise(std::span<float> values, float mean, float norm) {
  const auto count = static_cast<float>(values.size());
  const float scale = norm / std::sqrt(count * (mean_square(values) - mean * mean) + 4);
  std::transform(values.begin(), values.end(), values.begin(),
                 [=](float x) { return scale * (x - mean); });
}

}  // namespace

Grid cue_grid(int sample_rate_hz) {
  const auto block = static_cast<std::size_t>(sample_rate_hz / kBlocksPerS);
  return {sample_rate_hz, 4 * block, block};
}

CueAnalyser::CueAnalyser(const Grid& grid, double spacing_s)
    : transform_(hann_window(grid.frame_samples)),
      step_(static_cast<float>(-std::expm1(-spacing_s / kUsualPowerS))),
      samples_(grid.frame_samples),
      scratch_(grid.frame_samples),
      spectrum_(grid.bins),
      usual_(Cues::kBins) {}

const Cues& CueAnalyser::operator()(const RenderBuffer& buffer, std::int64_t end) noexcept {
  buffer.read_mix(end - std::ssize(samples_), samples_, scratch_);
  return (*this)(samples_);
}

const Cues& CueAnalyser::operator()(std::span<const float> frame) noexcept {
  vectorised([&] {
    // The signal's own start is no onset, so the first frames are averaged evenly.
    const float step = std::max(step_, 1 / ++frames_);
    cues_.power = mean_square(frame);
    if (cues_.power < kTinyPower) {
      cues_.power = 0;
      std::transform(usual_.begin(), usual_.end(), usual_.begin(),
                     [keep = 1 - step](float usual) { return keep * usual; });
      return;
    }
    transform_(frame, spectrum_);
    const float* __restrict re = &spectrum_.re[Cues::kFirstBin];
    const float* __restrict im = &spectrum_.im[Cues::kFirstBin];
    float* __restrict power = scratch_.data();
    std::array<float, Cues::kBins> tilt{};  // which makes speech about white
    for (int i = 0; i < static_cast<int>(Cues::kBins); ++i) {
      const float octave = static_cast<float>(i + static_cast<int>(Cues::kFirstBin)) / 12;
      tilt[i] = 1 + octave * octave;
      power[i] = tilt[i] * (re[i] * re[i] + im[i] * im[i]);
    }
    const float floor = kQuietBin / Cues::kBins * sum_of({power, Cues::kBins}) + kTinyPower;
    for (std::size_t group = 0; group < Cues::kGroups; ++group) {
      const float now = sum_of({power + group * kLanes, kLanes}) + floor;
      const float usual = sum_of({&usual_[group * kLanes], kLanes}) + floor;
      cues_.onsets[Cues::kBins + group] = fast_log2(now / usual);
    }
    UNECHO_INDEPENDENT
    for (std::size_t i = 0; i < Cues::kBins; ++i) {
      const float weight = std::sqrt(tilt[i] / (power[i] + floor + usual_[i] / 10));
      cues_.phases.re[i] = weight * re[i];
      cues_.phases.im[i] = weight * im[i];
      cues_.onsets[i] = fast_log2(1 + power[i] / (usual_[i] + floor));
      usual_[i] += step * (power[i] - usual_[i]);
    }
    find_onsets();
    cues_.power = frames_ > 4 ? cues_.power : 0;
  });
  return cues_;
}

/// Takes from each bin's rise the mean of the 24 bins around it, which any two onsets share.
void CueAnalyser::find_onsets() noexcept {
  const std::span<float> rises = std::span(cues_.onsets).first(Cues::kBins);
  std::array<float, Cues::kGroups + 2> sums{};
  for (std::size_t group = 1; group + 1 < sums.size(); ++group) {
    sums[group] = sum_of(rises.subspan((group - 1) * kLanes, kLanes));
  }
  sums.front() = sums[1];
  sums.back() = sums[sums.size() - 2];
  for (std::size_t i = 0; i < rises.size(); i += kLanes) {
    const float mean = std::reduce(&sums[i / kLanes], &sums[i / kLanes] + 3) / (3 * kLanes);
    std::transform(&rises[i], &rises[i] + kLanes, &rises[i], [mean](float x) { return x - mean; });
  }
  normalise(rises, 0, 1);
  const auto groups = std::span(cues_.onsets).subspan(Cues::kBins, Cues::kGroups);
  normalise(groups, sum_of(groups) / Cues::kGroups, kGroupWeight);
}

BandValues CueAnalyser::band_powers(const Bands& bands) noexcept {
  for (std::size_t bin = 0; bin < spectrum_.re.size(); ++bin) {
    scratch_[bin] = spectrum_.power(bin);
  }
  return bands.sum(scratch_);
}

FarCues::FarCues(const Grid& grid, std::size_t frames)
    : block_(static_cast<std::int64_t>(grid.hop_samples)),
      loudest_keep_(1 - grid.step(kLoudestFarS)),
      bands_(grid),
      analyser_(grid, grid.hop_s),
      frames_(frames) {}

float FarCues::update(const RenderBuffer& buffer, std::int64_t newest) noexcept {
  const std::int64_t oldest = newest + 1 - std::ssize(frames_);
  if (oldest < first_ || oldest > end_) {
    end_ = oldest;
  }
  first_ = oldest;
  // The little that unequal blocks leave ahead of the head must not change the result.
  const std::int64_t known = buffer.end() < buffer.head() + 4 * block_
                                 ? std::min(buffer.end(), buffer.head())
                                 : buffer.end();
  const float before = loudest_;
  for (; end_ <= newest && end_ * block_ <= known; ++end_) {
    const Cues& cues = analyser_(buffer, end_ * block_);
    Frame& frame = frames_[slot(end_)];
    frame.power = cues.power;
    loudest_ = std::max((cues.power > 0 ? loudest_keep_ : 1) * loudest_, cues.power);
    vectorised([&] {
      frame.bands = cues.power > 0 ? analyser_.band_powers(bands_) : BandValues{};
      const auto byte = [](float x) { return static_cast<std::int8_t>(kUnit * x); };
      std::transform(cues.phases.re.begin(), cues.phases.re.end(), frame.re.begin(), byte);
      std::transform(cues.phases.im.begin(), cues.phases.im.end(), frame.im.begin(), byte);
      std::transform(cues.onsets.begin(), cues.onsets.end(), frame.onsets.begin(), byte);
    });
  }
  return loudest_ > before ? 1 - before / loudest_ : 0;
}

void FarCues::revise(std::int64_t position) noexcept {
  end_ = std::max(first_, std::min(end_, position / block_));
}

float FarCues::audibility(const Frame& frame) const noexcept {
  return frame.power / (frame.power + kQuietFar * loudest_ + kTinyPower);
}

void FarCues::reset() noexcept {
  analyser_.reset();
  first_ = end_ = 0;
  loudest_ = 0;
}

}  // namespace unecho
