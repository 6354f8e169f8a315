#include "delay/coarse_search.hpp"

#include <algorithm>
#include <cmath>

namespace unecho {
namespace {

constexpr std::size_t kPrintsPerStep = 32;  // at which the queue is worked through
constexpr double kVotesS = 1;
/// In deviations of independent bits. They are not, so unrelated speech scores up to about 9.
constexpr float kEchoScore = 10;

}  // namespace

CoarseSearch::CoarseSearch(const Grid& cues, const Grid& step, double ahead_s)
    : step_(static_cast<std::int64_t>(step.hop_samples)),
      beyond_(static_cast<std::int64_t>(step.hops_in(kTracksApartS))),
      likely_(static_cast<std::int64_t>(step.hops_in(kDeviceDelayS))),
      decay_(1 - step.step(kVotesS)),
      analyser_(cues, step.hop_s) {
  far_.reserve(step.hops_in(kTracksApartS + ahead_s));
  mic_.reserve(static_cast<std::size_t>(beyond_));
  votes_.reserve(far_.capacity() + mic_.capacity());
}

CoarseSearch::Print::Print(const Cues& cues) noexcept : power(cues.power) {
  for (std::size_t bit = 0; bit < bits.size() && power > 0; ++bit) {
    bits[bit] = cues.onsets[3 * bit / 2] > cues.onsets[3 * bit / 2 + 3];
  }
  ones = static_cast<float>(bits.count());
}

/// In deviations of independent bits, over what their counts alone would give. Any two sounds that
/// die away have no onsets, and so the same bits.
float CoarseSearch::Print::agreement(const Print& other) const noexcept {
  return (static_cast<float>((bits & other.bits).count()) - ones * other.ones / 64) / 2;
}

void CoarseSearch::read_on(const RenderBuffer& buffer) noexcept {
  first_ += step_;
  if (const std::int64_t first = buffer.head() - beyond_ * step_;
      !running_ || std::abs(first - first_) > likely_ * step_) {
    running_ = true;
    first_ = first;
    analyser_.reset();
    far_.clear();
    mic_.clear();
    votes_.clear();
  } else if (!far_.empty()) {
    far_.erase(far_.begin());
  }
  const std::size_t most = std::min(far_.size() + kPrintsPerStep, far_.capacity());
  while (far_.size() < most && end() <= buffer.end()) {
    far_.emplace_back(analyser_(buffer, end()));
  }
}

std::optional<CoarseSearch::Match> CoarseSearch::observe(const RenderBuffer& buffer,
                                                         const Cues& mic) noexcept {
  read_on(buffer);
  if (std::ssize(mic_) == beyond_) {
    mic_.pop_back();
  }
  mic_.emplace(mic_.begin(), mic);
  if (std::ssize(far_) < beyond_) {
    return std::nullopt;
  }
  votes_.resize(far_.size() + mic_.size() - 1);
  vectorised([this, weight = std::sqrt(1 - decay_ * decay_)] {
    for (std::size_t i = 0; i < votes_.size(); ++i) {
      const std::size_t played = std::min(i, far_.size() - 1);
      votes_[i] = decay_ * votes_[i] + weight * mic_[i - played].agreement(far_[played]);
    }
  });
  // A sound that repeats matches at several offsets, and a device's are the likeliest.
  const auto head = votes_.begin() + beyond_;
  const auto likely = std::max_element(head - likely_, head);
  const auto anywhere = std::max_element(votes_.begin(), votes_.end());
  const auto best = *anywhere > 1.5F * *likely ? anywhere : likely;
  if (*best < kEchoScore) {
    return std::nullopt;
  }
  const auto index = static_cast<std::size_t>(best - votes_.begin());
  const std::size_t played = std::min(index, far_.size() - 1);
  const Print& heard = mic_[index - played];
  const bool alike = heard.agreement(far_[played]) > 2.8F;
  return Match{static_cast<double>(buffer.time() - first_ - step_ * (best - votes_.begin())),
               {alike ? heard.power : 0, far_[played].power}};
}

}  // namespace unecho
