#include "filter/kalman_bank.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/kalman_bank.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

using State = KalmanBank::State;

constexpr std::size_t kPair = 2 * kLanes;
// Rounding can leave P slightly indefinite. This part of its diagonal, added to the innovation's
// variance, keeps that from growing.
constexpr float kRoundingGuard = 1e-4F;
constexpr float kTinyTap = 1e-26F;  // a power: taps have no unit, and so no natural floor

HWY_INLINE Complex load_pair(const float* from) { return {load(from), load(from + kLanes)}; }

HWY_INLINE void store_pair(const Complex& value, float* to) {
  store(value.re, to);
  store(value.im, to + kLanes);
}

/// The arrays of one vector of bins.
struct Rows {
  Rows(State& state, std::size_t bin)
      : group(state.groups[bin / kLanes]),
        count(group.references.size()),
        diagonal(&state.memory[group.offset + bin % kLanes]),
        to_gain(diagonal + count * kLanes),
        direction(to_gain + kLanes),
        lower(direction + count * kPair) {}

  const State::Group& group;
  std::size_t count;
  float* diagonal;
  float* to_gain;
  float* direction;
  float* lower;
};

/// p − a·conj(b)
HWY_INLINE Complex less_outer(const Complex& p, const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, p.re)),
          hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, p.im))};
}

/// Finishes the last update of P, P −= gain·gainᴴ, and in the same pass over it finds
/// direction = P·u. Meanwhile it fetches the memory of the group that comes `next`, which other
/// streams on this core may have pushed out of the caches.
HWY_INLINE void sweep_covariance(const Rows& rows, const float* u, const float* gains,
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
HWY_INLINE Vector predicted_variance(const Rows& rows, const float* u) {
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

/// Adds `kCount` references from `first` on, in the bins from `from` to the last that they all
/// have. The sums are loaded and stored once for all of them.
template <std::size_t kCount, bool kExcitation>
HWY_INLINE void add_references(const State& state, const PackedSpectrum* const* references,
                               const float* profile, std::size_t first, std::size_t from,
                               Spectrum& sum, float* excitation) {
  const View echo(sum);
  std::array<const std::uint32_t*, kCount> played;
  std::array<const float*, 2 * kCount> taps;
  std::array<Vector, kCount> weights;
  for (std::size_t i = 0; i < kCount; ++i) {
    played[i] = references[first + i]->words.data();
    taps[2 * i] = state.path[first + i].re.data();
    taps[2 * i + 1] = state.path[first + i].im.data();
    weights[i] = splat(kExcitation ? profile[first + i] : 0);
  }
  const std::size_t bins = state.path[first + kCount - 1].re.size();
  for (std::size_t bin = from; bin < bins; bin += kWidth) {
    Complex y = load(echo, bin);
    Vector drive = kExcitation ? load(excitation + bin) : splat(0);
    for (std::size_t i = 0; i < kCount; ++i) {
      const Complex x = load_packed(played[i] + bin);
      y = mul_add(Complex{load(taps[2 * i] + bin), load(taps[2 * i + 1] + bin)}, x, y);
      if constexpr (kExcitation) {
        drive = hn::MulAdd(weights[i], power(x), drive);
      }
    }
    store(y, echo, bin);
    if constexpr (kExcitation) {
      store(drive, excitation + bin);
    }
  }
}

/// Goes through the references in pairs, which reads memory in order.
template <bool kExcitation>
HWY_INLINE void add_all(const State& state, const PackedSpectrum* const* references,
                        const float* profile, Spectrum& echo, float* excitation) {
  for (std::size_t i = 0; i < state.path.size(); i += 2) {
    std::size_t done = 0;
    if (i + 1 < state.path.size()) {
      add_references<2, kExcitation>(state, references, profile, i, 0, echo, excitation);
      done = state.path[i + 1].re.size();
    }
    add_references<1, kExcitation>(state, references, profile, i, done, echo, excitation);
  }
}

void predict_echo(const State& state, const PackedSpectrum* const* references, const float* profile,
                  const Spectrum& mic, Separation& result) {
  clear(result.echo);
  clear(result.excitation);
  add_all<true>(state, references, profile, result.echo, result.excitation.data());
  for (std::size_t bin = 0; bin < result.excitation.size(); bin += kWidth) {
    store(sub(load(mic, bin), load(result.echo, bin)), result.error, bin);
    store(load(&result.excitation[bin]) * load(&state.misfit[bin]), &result.expected[bin]);
  }
}

void add_path_echo(const State& state, const PackedSpectrum* const* references, Spectrum& sum) {
  add_all<false>(state, references, nullptr, sum, nullptr);
}

void predict_residual(State& state, const PackedSpectrum* const* references,
                      std::span<const std::size_t> groups, Separation& result) {
  for (std::size_t bin = 0; bin < result.uncertainty.size(); bin += kWidth) {
    store(hn::Min(load(&result.expected[bin]), load(&result.uncertainty[bin])),
          &result.uncertainty[bin]);
  }
  float* u = state.scratch.data();
  float* gains = u + state.path.size() * kPair;
  for (std::size_t turn = 0; turn < groups.size(); ++turn) {
    const std::size_t next = groups[std::min(turn + 1, groups.size() - 1)];
    for (std::size_t bin = groups[turn] * kLanes; bin < (groups[turn] + 1) * kLanes;
         bin += kWidth) {
      const Rows rows(state, bin);
      const Vector to_gain = load(rows.to_gain);
      store(splat(0), rows.to_gain);
      for (std::size_t i = 0; i < rows.count; ++i) {
        const Complex x = load_packed(&references[rows.group.references[i]]->words[bin]);
        store_pair({x.re, hn::Neg(x.im)}, u + i * kPair);
        store_pair(mul(to_gain, load_pair(rows.direction + i * kPair)), gains + i * kPair);
      }
      sweep_covariance(rows, u, gains, &state.memory[state.groups[next].offset]);
      const Vector residual = predicted_variance(rows, u);
      store(residual, &result.uncertainty[bin]);
      store(residual / (load(&result.excitation[bin]) + splat(kTinyPower)), &state.misfit[bin]);
    }
  }
}

/// Scales P by `factor`, and the path by `path_factor`.
void shrink(State& state, const Rows& rows, std::size_t bin, Vector factor, Vector path_factor) {
  store(hn::Sqrt(factor) * load(rows.to_gain), rows.to_gain);
  for (std::size_t i = 0; i < rows.count; ++i) {
    store(factor * load(rows.diagonal + i * kLanes), rows.diagonal + i * kLanes);
    store(mul(path_factor, load(state.path[i], bin)), state.path[i], bin);
  }
  for (float* row = rows.lower; row < rows.diagonal + rows.group.rows * kLanes; row += kLanes) {
    store(factor * load(row), row);
  }
}

HWY_INLINE void correct_vector(State& state, std::size_t bin, const KalmanBank::Observation& seen,
                               const KalmanBank::ProcessNoise& noise) {
  const Vector tiny = splat(kTinyTap);
  const Rows rows(state, bin);
  const Vector scale = splat(1) / hn::Sqrt(load(&seen.uncertainty[bin]) + load(&seen.noise[bin]) +
                                           splat(kTinyPower));
  const Complex scaled_error = mul(scale, load(seen.error, bin));
  store(scale, rows.to_gain);
  float* powers = state.scratch.data();
  Vector path_power = tiny;
  Vector trace = tiny;
  for (std::size_t i = 0; i < rows.count; ++i) {
    const View taps(state.path[rows.group.references[i]]);
    const Complex gain = mul(scale, load_pair(rows.direction + i * kPair));
    const Complex path = mul_add(gain, scaled_error, load(taps, bin));
    const Vector diagonal = hn::Max(load(rows.diagonal + i * kLanes) - power(gain), splat(0));
    store(path, taps, bin);
    store(diagonal, rows.diagonal + i * kLanes);
    store(power(path), powers + i * kLanes);
    path_power += power(path);
    trace += diagonal;
  }

  const Vector limit = load(&noise.limit[bin]);
  const Vector wanted = hn::MulAdd(splat(noise.steady), path_power, load(&noise.total[bin]));
  const Vector room = hn::Min(splat(1), hn::Max(limit - trace, splat(0)) / (wanted + tiny));
  const Vector total = room * load(&noise.total[bin]);
  const Vector by_profile = splat(1 - noise.path_share) * total;
  const Vector by_path = room * hn::MulAdd(splat(noise.steady), path_power,
                                           splat(noise.path_share) * load(&noise.total[bin]));
  const Vector to_share = splat(1) / path_power;
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Vector added = hn::MulAdd(by_path, to_share * load(powers + i * kLanes),
                                    by_profile * splat(noise.profile[rows.group.references[i]]));
    store(load(rows.diagonal + i * kLanes) + added, rows.diagonal + i * kLanes);
  }
  // Far too much variance was granted while the far end was much quieter than it is now.
  const auto excessive = trace > hn::MulAdd(splat(2), limit, splat(2) * tiny);
  if (!hn::AllFalse(Tag{}, excessive)) {
    const Vector factor = hn::IfThenElse(excessive, limit / trace, splat(1));
    shrink(state, rows, bin, factor, hn::Max(factor, hn::Min(splat(1), limit / path_power)));
  }
}

void correct_groups(State& state, std::span<const std::size_t> groups,
                    const KalmanBank::Observation& seen, const KalmanBank::ProcessNoise& noise) {
  for (const std::size_t group : groups) {
    for (std::size_t bin = group * kLanes; bin < (group + 1) * kLanes; bin += kWidth) {
      correct_vector(state, bin, seen, noise);
    }
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(predict_echo);
HWY_EXPORT(add_path_echo);
HWY_EXPORT(predict_residual);
HWY_EXPORT(correct_groups);

KalmanBank::KalmanBank(std::size_t bins, const std::vector<std::size_t>& references_per_group,
                       const std::vector<std::size_t>& block_of) {
  std::size_t floats = 0;
  for (const std::size_t count : references_per_group) {
    State::Group& group = state_.groups.emplace_back();
    group.offset = floats;
    group.rows = 1;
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
  const std::size_t most = references_per_group.front();
  for (std::size_t reference = 0; reference < most; ++reference) {
    const auto groups = std::count_if(references_per_group.begin(), references_per_group.end(),
                                      [reference](std::size_t count) { return reference < count; });
    state_.path.emplace_back(static_cast<std::size_t>(groups) * kLanes);
  }
  state_.memory.resize(floats +
                       (state_.groups[0].rows + 2) * kLanes);  // so far may a prefetch reach
  state_.misfit.resize(padded(bins));
  state_.scratch.resize(4 * most * kLanes);
}

void KalmanBank::filter(std::span<const PackedSpectrum* const> references,
                        std::span<const float> profile, const Spectrum& mic,
                        Separation& result) const noexcept {
  HWY_DYNAMIC_DISPATCH(predict_echo)(state_, references.data(), profile.data(), mic, result);
}

void KalmanBank::add_echo(std::span<const PackedSpectrum* const> references,
                          Spectrum& echo) const noexcept {
  HWY_DYNAMIC_DISPATCH(add_path_echo)(state_, references.data(), echo);
}

void KalmanBank::weigh(std::span<const PackedSpectrum* const> references,
                       std::span<const std::size_t> groups, Separation& result) noexcept {
  for (const std::size_t index : groups) {
    if (State::Group& group = state_.groups[index]; std::exchange(group.stale, false)) {
      const std::size_t count = group.references.size();
      std::fill_n(&state_.memory[group.offset + count * kLanes], (group.rows - count) * kLanes,
                  0.0F);
    }
  }
  HWY_DYNAMIC_DISPATCH(predict_residual)(state_, references.data(), groups, result);
}

void KalmanBank::correct(std::span<const std::size_t> groups, const Observation& seen,
                         const ProcessNoise& noise) noexcept {
  HWY_DYNAMIC_DISPATCH(correct_groups)(state_, groups, seen, noise);
}

void KalmanBank::widen(std::span<const float> profile, float share) noexcept {
  for (std::size_t group = 0; group < state_.groups.size(); ++group) {
    const auto& references = state_.groups[group].references;
    const std::size_t count = references.size();
    float* diagonal = &state_.memory[state_.groups[group].offset];
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const std::size_t bin = group * kLanes + lane;
      float total = 0;
      for (std::size_t i = 0; i < count; ++i) {
        total += share * state_.path[i].power(bin);
      }
      for (std::size_t i = 0; i < count; ++i) {
        diagonal[i * kLanes + lane] += total * profile[references[i]];
      }
    }
  }
}

void KalmanBank::clear_covariance() noexcept {
  for (State::Group& group : state_.groups) {
    std::fill_n(&state_.memory[group.offset], group.references.size() * kLanes, 0.0F);
    group.stale = true;
  }
}

void KalmanBank::reopen(std::span<const float> profile, float share) noexcept {
  clear_covariance();
  widen(profile, share);
}

void KalmanBank::reset() noexcept {
  for (Spectrum& tap : state_.path) {
    clear(tap);
  }
  clear_covariance();
  clear(state_.misfit);
}

}  // namespace unecho
#endif
