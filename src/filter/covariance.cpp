#include "filter/covariance.hpp"

#include <algorithm>
#include <utility>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/covariance.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

constexpr std::size_t kPair = Covariance::kPair;
// Rounding can leave P slightly indefinite. This part of its diagonal, added to the innovation's
// variance, keeps that from growing.
constexpr float kRoundingGuard = 1e-4F;
constexpr float kMostTrace = 100;  // and its inverse the least, so that products stay within floats

/// p − a·conj(b)
HWY_INLINE Complex less_outer(const Complex& p, const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, p.re)),
          hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, p.im))};
}

/// Finishes the last update of P, P −= gain·gainᴴ, and in the same pass over it finds
/// direction = P·u. Meanwhile it fetches the memory of the group that comes `next`, which other
/// streams on this core may have pushed out of the caches.
HWY_INLINE void sweep_covariance(const Covariance::Rows& rows, const float* u, const float* gains,
                                 const float* next) {
  float* row = rows.lower;
  float* direction = rows.direction;
  const float* diagonal = rows.diagonal;
  for (const std::size_t size : rows.group.block_sizes) {
    for (std::size_t i = 0; i < size * kPair; i += kPair, diagonal += kLanes) {
      const Complex gain = load_pair(gains + i);
      const Complex u_i = load_pair(u + i);
      Complex first = mul(load(diagonal), u_i);  // two sums, so that neither waits for the other
      Complex second = complex_zero();
      // Loads bound this loop. Those that come before a store cannot be repeated by the compiler.
      Complex gain_j = load_pair(gains);
      for (std::size_t at = 0; at < i; at += kPair) {
        const Complex p = less_outer(load_pair(row + at), gain, gain_j);
        const Complex u_j = load_pair(u + at);
        gain_j = load_pair(gains + at + kPair);
        store_pair(p, row + at);
        hwy::Prefetch(next + at);
        first = mul_add(p.re, u_j, first);
        second = mul_add(p.im, u_j, second);
        store_pair(conj_mul_add(p, u_i, load_pair(direction + at)), direction + at);
      }
      store_pair({first.re - second.im, first.im + second.re}, direction + i);
      hwy::Prefetch(next + i);
      hwy::Prefetch(next + i + kPair);
      row += i;
      next += i + kPair + kLanes;
    }
    u += size * kPair;
    gains += size * kPair;
    direction += size * kPair;
  }
}

/// Returns uᴴ·P·u, once `direction` is P·u.
HWY_INLINE Vector predicted_variance(const Covariance::Rows& rows, const float* u) {
  Vector sum = splat(0);
  Vector guard = splat(0);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Complex u_i = load_pair(u + i * kPair);
    const Complex direction = load_pair(rows.direction + i * kPair);
    sum += hn::MulAdd(u_i.re, direction.re, u_i.im * direction.im);
    guard = hn::MulAdd(load(rows.diagonal + i * kLanes), power(u_i), guard);
  }
  return hn::MulAdd(splat(kRoundingGuard), guard, hn::Abs(sum));
}

/// Brings the trace back to 1 once it has strayed.
HWY_INLINE void normalise(const Covariance::Rows& rows) {
  const Vector trace = load(rows.trace);
  if (hn::AllTrue(Tag{}, hn::And(splat(1 / kMostTrace) < trace, trace < splat(kMostTrace)))) {
    return;
  }
  const Vector factor = splat(1) / trace;
  for (const auto& [first, end] :
       {std::pair{rows.diagonal, rows.direction}, {rows.lower, rows.end}}) {
    for (float* row = first; row < end; row += kLanes) {
      store(factor * load(row), row);
    }
  }
}

void weigh_groups(Covariance& covariance, const PackedSpectrum* const* references,
                  std::span<const std::size_t> groups) {
  for (std::size_t turn = 0; turn < groups.size(); ++turn) {
    const std::size_t next = groups[std::min(turn + 1, groups.size() - 1)];
    for (std::size_t bin = groups[turn] * kLanes; bin < (groups[turn] + 1) * kLanes;
         bin += kWidth) {
      const Covariance::Rows rows = covariance.rows(bin);
      normalise(rows);
      store(load(rows.trace), rows.weighed_trace);
      float* u = covariance.scratch();
      float* gains = u + rows.count * kPair;
      const Vector to_gain = hn::Sqrt(load(rows.taken));
      store(splat(0), rows.taken);
      for (std::size_t i = 0; i < rows.count; ++i) {
        const Complex x = load_packed(&references[rows.group.references[i]]->words[bin]);
        store_pair({x.re, hn::Neg(x.im)}, u + i * kPair);
        store_pair(mul(to_gain, load_pair(rows.direction + i * kPair)), gains + i * kPair);
      }
      sweep_covariance(rows, u, gains, covariance.rows(next * kLanes).diagonal);
      store(predicted_variance(rows, u), rows.predicted);
    }
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(weigh_groups);

Covariance::Covariance(const std::vector<std::size_t>& references_per_group,
                       const std::vector<std::size_t>& block_of)
    : scratch_(2 * references_per_group.front() * kPair), due_(references_per_group.size()) {
  std::size_t floats = 0;
  for (const std::size_t count : references_per_group) {
    Group& group = groups_.emplace_back();
    group.offset = floats;
    group.rows = 4;
    for (std::size_t block = 0; group.references.size() < count; ++block) {
      std::size_t size = 0;
      for (std::size_t reference = 0; reference < count; ++reference) {
        if (block_of[reference] == block) {
          group.references.push_back(static_cast<std::uint16_t>(reference));
          ++size;
        }
      }
      group.block_sizes.push_back(static_cast<std::uint16_t>(size));
      group.rows += size * (size + 2);
    }
    floats += group.rows * kLanes;
  }
  memory_.resize(floats + (groups_[0].rows + 2) * kLanes);  // so far may a prefetch reach
  reset();
}

std::size_t Covariance::add_microphone() {
  microphones_.push_back({Floats(groups_.size() * kLanes)});
  return microphones_.size() - 1;
}

void Covariance::weigh(std::span<const PackedSpectrum* const> references,
                       std::span<const std::size_t> groups) noexcept {
  std::size_t count = 0;
  for (const std::size_t index : groups) {
    if (std::exchange(groups_[index].weighed_in, frame_) != frame_) {
      due_[count++] = index;
    }
  }
  HWY_DYNAMIC_DISPATCH(weigh_groups)(*this, references.data(), std::span(due_).first(count));
}

void Covariance::reset() noexcept {
  clear(memory_);
  for (std::size_t group = 0; group < groups_.size(); ++group) {
    const Rows all = rows(group * kLanes);
    std::fill(all.diagonal, all.trace, 1 / static_cast<float>(all.count));
    std::fill(all.trace, all.predicted, 1.0F);
  }
}

}  // namespace unecho
#endif
