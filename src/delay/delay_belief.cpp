#include "delay/delay_belief.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

constexpr float kDriftShare = 0.03F;  // of a lag's probability, to each neighbour in a step
constexpr float kLockRate = 0.1F;     // in a step: the filter learns an echo that stays in place

template <typename Values>
void slide_values(Values& values, std::int64_t by) {
  const typename Values::value_type nothing{};
  if (by > 0) {
    std::fill(std::shift_left(values.begin(), values.end(), by), values.end(), nothing);
  } else if (by < 0) {
    std::fill(values.begin(), std::shift_right(values.begin(), values.end(), -by), nothing);
  }
}

}  // namespace

float DelayBelief::at(std::size_t lag) const noexcept {
  const std::size_t b = lag / kLags;
  return b < blocks_.size()
             ? blocks_[b] * std::lerp(1.0F / kLags, shapes_[b][lag % kLags], shaped_[b])
             : 0;
}

float DelayBelief::around(std::size_t block, std::size_t reach) const noexcept {
  const auto up_to = blocks().first(std::min(blocks_.size(), block + reach + 1));
  return sum_of(up_to.subspan(block - std::min(block, reach)));
}

double DelayBelief::peak() const noexcept {
  const auto block = std::max_element(blocks_.begin(), blocks_.end()) - blocks_.begin();
  const Lags& shape = shapes_[block];
  const std::size_t lag =
      block * kLags + (std::max_element(shape.begin(), shape.end()) - shape.begin());
  // The vertex of a parabola through the logarithms.
  const double before = std::log((at(lag) + 1e-30) / (at(lag - 1) + 1e-30));
  const double after = std::log((at(lag) + 1e-30) / (at(lag + 1) + 1e-30));
  return static_cast<double>(lag) +
         std::clamp((before - after) / (2 * std::abs(before + after) + 1e-9), -0.49, 0.49);
}

void DelayBelief::predict(const Changes& changes, std::optional<std::size_t> present) noexcept {
  const float stay = 1 - changes.jump - changes.vanish;
  const float landing = changes.jump * (1 - no_echo_) + changes.appear * no_echo_;
  no_echo_ += changes.vanish * (1 - no_echo_) - changes.appear * no_echo_;
  // A third keeps the delay: the device was muted, or it moved and the filter no longer fits.
  const float in_place = present ? landing / 3 : 0;
  locked_ = stay * (locked_ + (present ? kLockRate * near(*present) : 0)) + in_place / 2;
  vectorised([&] {
    // The rest lands by the inverse of the distance, as small jumps are the commonest.
    const auto middle = static_cast<int>(present.value_or(0) / kLags);
    const float slope = present ? 1 : 0;
    for (int block = 0; block < static_cast<int>(blocks_.size()); ++block) {
      const float away = slope * std::abs(static_cast<float>(block - middle));
      landing_[block] = 1 / (1 + away);
    }
    const float scale = (landing - in_place) / sum_of(landing_);
    UNECHO_INDEPENDENT
    for (std::size_t block = 0; block < blocks_.size(); ++block) {
      const float stayed = stay * blocks_[block];
      blocks_[block] = stayed + scale * landing_[block] + kTinyPower;
      shaped_[block] *= stayed / blocks_[block];
    }
    if (present) {
      add(*present, in_place / 2);
    }
  });
}

void DelayBelief::add(std::size_t lag, float probability) noexcept {
  const std::size_t block = lag / kLags;
  const float shaped = shaped_[block] * blocks_[block] + probability;
  const float added = probability / (shaped + kTinyPower);
  Lags& shape = shapes_[block];
  std::transform(shape.begin(), shape.end(), shape.begin(),
                 [added](float p) { return p - added * p; });
  shape[lag % kLags] += added;
  blocks_[block] += probability;
  shaped_[block] = shaped / blocks_[block];
}

void DelayBelief::weigh_lags(std::size_t block, const Lags& odds) noexcept {
  vectorised([&] {
    Lags& shape = shapes_[block];
    std::array<float, kLags + 2> before{shape.front()};
    std::copy(shape.begin(), shape.end(), before.begin() + 1);
    before.back() = shape.back();
    const float shaped = std::exchange(shaped_[block], 1);
    for (std::size_t lag = 0; lag < kLags; ++lag) {
      const float drifted =
          before[lag + 1] + kDriftShare * (before[lag] - 2 * before[lag + 1] + before[lag + 2]);
      shape[lag] = (shaped * drifted + (1 - shaped) / kLags) * odds[lag];
    }
    const float sum = sum_of(shape);
    blocks_[block] *= sum;
    std::transform(shape.begin(), shape.end(), shape.begin(),
                   [scale = 1 / sum](float p) { return scale * p; });
  });
}

float DelayBelief::normalise() noexcept {
  return vectorised([&] {
    const float echo = sum_of(blocks_) + locked_;
    const float scale = 1 / (echo + no_echo_);
    std::transform(blocks_.begin(), blocks_.end(), blocks_.begin(),
                   [scale](float p) { return scale * p; });
    locked_ *= scale;
    no_echo_ *= scale;
    return echo;
  });
}

void DelayBelief::slide(std::int64_t blocks) noexcept {
  slide_values(blocks_, blocks);
  slide_values(shaped_, blocks);
  slide_values(shapes_, blocks);
}

void DelayBelief::reset(float locked) noexcept {
  clear(blocks_);
  std::fill(shapes_.begin(), shapes_.end(), Lags{});
  locked_ = locked;
  no_echo_ = 1 - locked;
}

}  // namespace unecho
