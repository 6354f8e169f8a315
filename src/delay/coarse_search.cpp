#include "delay/coarse_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr int kPrintBits = 64;
constexpr std::size_t kPrintsPerStep = 32;  // at which the queue is worked through
constexpr double kVotesS = 1;
/// In deviations of independent bits. They are not, so unrelated speech scores up to about 9.
constexpr float kEchoScore = 11;

}  // namespace

CoarseSearch::CoarseSearch(const Grid& cues, const Grid& step, double ahead_s)
    : step_(static_cast<std::int64_t>(step.hop_samples)),
      beyond_(static_cast<std::int64_t>(step.hops_in(Reach::kTracksS))),
      likely_(static_cast<std::int64_t>(step.hops_in(Reach::kDeviceS))),
      decay_(1 - step.step(kVotesS)),
      analyser_(cues, step.hop_s) {
  far_.reserve(step.hops_in(Reach::kTracksS + ahead_s));
  mic_.reserve(static_cast<std::size_t>(beyond_));
  votes_.reserve(far_.capacity() + mic_.capacity());
}

CoarseSearch::Print CoarseSearch::print_of(const Cues& cues) noexcept {
  Print print{.power = cues.power};
  for (std::size_t bit = 0; bit < kPrintBits && cues.power > 0; ++bit) {
    const std::size_t bin = 3 * bit / 2;
    print.bits = print.bits << 1 | (cues.onsets[bin] > cues.onsets[bin + 3] ? 1 : 0);
  }
  return print;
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
    far_.push_back(print_of(analyser_(buffer, end())));
  }
}

void CoarseSearch::vote() noexcept {
  const float weight = std::sqrt((1 - decay_ * decay_) * 4 / kPrintBits);
  const auto agreement = [weight](const Print& a, const Print& b) {
    const int excess = kPrintBits / 2 - std::popcount(a.bits ^ b.bits);
    return a.power > 0 && b.power > 0 ? weight * static_cast<float>(excess) : 0;
  };
  votes_.resize(far_.size() + mic_.size() - 1);
  for (std::size_t i = 0; i < far_.size(); ++i) {
    votes_[i] = decay_ * votes_[i] + agreement(mic_[0], far_[i]);
  }
  for (std::size_t age = 1; age < mic_.size(); ++age) {
    float& votes = votes_[far_.size() - 1 + age];
    votes = decay_ * votes + agreement(mic_[age], far_.back());
  }
}

std::optional<CoarseSearch::Match> CoarseSearch::observe(const RenderBuffer& buffer,
                                                         const Cues& mic) noexcept {
  read_on(buffer);
  mic_.resize(std::min(mic_.size(), mic_.capacity() - 1));
  mic_.insert(mic_.begin(), print_of(mic));
  if (std::ssize(far_) < beyond_) {
    return std::nullopt;
  }
  vectorised([this] { vote(); });
  // A sound that repeats matches at several offsets, and those that a device can have are
  // likeliest.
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
  const bool alike = std::popcount(heard.bits ^ far_[played].bits) < kPrintBits / 3;
  return Match{static_cast<double>(buffer.time() - first_ - step_ * (best - votes_.begin())),
               alike ? heard.power : 0, far_[played].power};
}

}  // namespace unecho
