#include "delay/delay_belief.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

constexpr float kDriftShare = 0.02F;      // of a lag's probability, to each neighbour in a step
constexpr float kPhasesOnlyShare = 0.4F;  // of direct sounds, which show in the phases alone
constexpr float kLockRate = 0.1F;  // in a step: the filter learns an echo that stays in place
constexpr float kFarBlocks = 32;   // a quarter of a second: longer jumps are rare
/// Keeps every state within reach of the evidence, and the numbers normal.
constexpr float kLeastProbability = 1e-20F;

template <typename Values>
void slide_values(Values& values, std::int64_t by) {
  const typename Values::value_type nothing{};
  if (by > 0) {
    std::fill(std::shift_left(values.begin(), values.end(), by), values.end(), nothing);
  } else {
    std::fill(values.begin(), std::shift_right(values.begin(), values.end(), -by), nothing);
  }
}

float sum_around(const Floats& values, std::size_t middle, std::size_t reach) {
  const std::size_t first = middle - std::min(middle, reach);
  return sum_of(
      std::span(values).first(std::min(values.size(), middle + reach + 1)).subspan(first));
}

}  // namespace

DelayBelief::DelayBelief(std::size_t blocks, float diffuse_share)
    : diffuse_share_(diffuse_share),
      peaked_(blocks),
      flat_(blocks),
      diffuse_(blocks),
      shapes_(blocks),
      landing_(blocks) {}

float DelayBelief::around(std::size_t block, std::size_t reach) const noexcept {
  return sum_around(peaked_, block, reach) + sum_around(flat_, block, reach) +
         sum_around(diffuse_, block, reach);
}

float DelayBelief::direct_at(std::size_t block, std::ptrdiff_t lag) const noexcept {
  const std::size_t index = block * kLags + static_cast<std::size_t>(lag);
  const std::size_t at = index / kLags;
  return at < blocks() ? peaked_[at] * shapes_[at][index % kLags] + flat_[at] / kLags : 0;
}

float DelayBelief::near(Place present) const noexcept {
  const auto lag = static_cast<std::ptrdiff_t>(present.lag);
  return direct_at(present.block, lag - 1) + direct_at(present.block, lag) +
         direct_at(present.block, lag + 1) + sum_around(diffuse_, present.block, kDiffuseBlocks);
}

void DelayBelief::predict(const Changes& changes, const Place* present) noexcept {
  vectorised([&] {
    const float echo = 1 - no_echo_;
    const float stay = 1 - changes.jump - changes.vanish;
    const float learnt = present != nullptr ? kLockRate * near(*present) : 0;
    for (Floats* part : {&peaked_, &flat_, &diffuse_}) {
      std::transform(part->begin(), part->end(), part->begin(),
                     [stay](float p) { return stay * p; });
    }
    locked_ = stay * (locked_ + learnt);
    const float appearing = changes.appear * no_echo_;
    no_echo_ += changes.vanish * echo - appearing;
    float landing = changes.jump * echo + appearing;
    if (present != nullptr) {  // A third keeps the delay: the device was muted, or moved.
      landing /= 3;
      locked_ += landing / 2;
      add_direct(*present, landing / 2);
      landing *= 2;
    } else {  // The filter may learn tones, which have no clear delay.
      locked_ += landing / static_cast<float>(blocks() * kLags);
    }
    spread(landing, present);
  });
}

/// By the inverse of the distance, as small jumps are the commonest.
void DelayBelief::spread(float probability, const Place* present) noexcept {
  const auto middle = static_cast<float>(present != nullptr ? present->block : 0);
  const float slope = present != nullptr ? 1 : 0;
  const auto count = static_cast<int>(blocks());
  for (int block = 0; block < count; ++block) {
    const float distance = slope * std::abs(static_cast<float>(block) - middle);
    landing_[block] = 1 / ((1 + distance) * (1 + distance * distance / (kFarBlocks * kFarBlocks)));
  }
  const float scale = probability / sum_of(landing_);
  const float diffuse = diffuse_share_;
  UNECHO_INDEPENDENT
  for (int block = 0; block < count; ++block) {
    const float landed = scale * landing_[block] + kLeastProbability;
    flat_[block] += (1 - diffuse) * landed;
    diffuse_[block] += diffuse * landed;
  }
}

void DelayBelief::add_direct(Place place, float probability) noexcept {
  float& peaked = peaked_[place.block];
  const float kept = peaked / (peaked + probability + kLeastProbability);
  Lags& shape = shapes_[place.block];
  std::transform(shape.begin(), shape.end(), shape.begin(), [kept](float p) { return kept * p; });
  shape[place.lag] += 1 - kept;
  peaked += probability;
}

void DelayBelief::weigh_blocks(std::span<const float> odds) noexcept {
  vectorised([&] {
    UNECHO_INDEPENDENT
    for (std::size_t block = 0; block < blocks(); ++block) {
      const float direct =
          odds[block] + kPhasesOnlyShare * (static_cast<float>(odds[block] > 0) - odds[block]);
      peaked_[block] *= direct;
      flat_[block] *= direct;
      diffuse_[block] *= odds[block];
    }
  });
}

void DelayBelief::weigh_lags(std::size_t block, const Lags& odds) noexcept {
  vectorised([&] {
    Lags& shape = shapes_[block];
    std::array<float, kLags + 2> before{shape.front()};
    std::copy(shape.begin(), shape.end(), before.begin() + 1);
    before.back() = shape.back();
    const float peaked = peaked_[block];
    const float flat = flat_[block] / kLags + kLeastProbability;
    for (std::size_t lag = 0; lag < kLags; ++lag) {
      const float drifted =
          before[lag + 1] + kDriftShare * (before[lag] - 2 * before[lag + 1] + before[lag + 2]);
      shape[lag] = (peaked * drifted + flat) * odds[lag];
    }
    flat_[block] = 0;
    peaked_[block] = sum_of(shape);
    std::transform(shape.begin(), shape.end(), shape.begin(),
                   [scale = 1 / peaked_[block]](float p) { return scale * p; });
  });
}

float DelayBelief::normalise() noexcept {
  return vectorised([&] {
    const float echo = around(0, blocks()) + locked_;
    const float scale = 1 / (echo + no_echo_ + kLeastProbability);
    for (Floats* part : {&peaked_, &flat_, &diffuse_}) {
      std::transform(part->begin(), part->end(), part->begin(),
                     [scale](float p) { return scale * p; });
    }
    locked_ *= scale;
    no_echo_ *= scale;
    return echo;
  });
}

void DelayBelief::slide(std::int64_t blocks) noexcept {
  for (Floats* part : {&peaked_, &flat_, &diffuse_}) {
    slide_values(*part, blocks);
  }
  slide_values(shapes_, blocks);
}

void DelayBelief::reset(float locked) noexcept {
  for (Floats* part : {&peaked_, &flat_, &diffuse_}) {
    clear(*part);
  }
  locked_ = locked;
  no_echo_ = 1 - locked;
}

}  // namespace unecho
