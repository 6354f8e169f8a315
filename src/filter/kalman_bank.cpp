#include "filter/kalman_bank.hpp"

#include <algorithm>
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

HWY_INLINE Complex load_pair(const float* from) { return {load(from), load(from + kLanes)}; }

HWY_INLINE void store_pair(const Complex& value, float* to) {
  store(value.re, to);
  store(value.im, to + kLanes);
}

/// The arrays of one vector of bins.
struct Rows {
  Rows(State& state, std::size_t bin)
      : count(state.groups[bin / kLanes].references),
        diagonal(&state.memory[state.groups[bin / kLanes].offset + bin % kLanes]),
        gain(diagonal + count * kLanes),
        direction(gain + count * kPair),
        lower(direction + count * kPair) {}

  std::size_t count;
  float* diagonal;
  float* gain;
  float* direction;
  float* lower;
};

/// p − a·conj(b)
HWY_INLINE Complex less_outer(const Complex& p, const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, p.re)),
          hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, p.im))};
}

/// Finishes the last update of P, P −= gain·gainᴴ, and in the same pass over it finds
/// direction = P·u. Returns uᴴ·P·u. Meanwhile it fetches the memory of the group that comes
/// `next`, which other streams on this core may have pushed out of the caches.
HWY_INLINE Vector sweep_covariance(const Rows& rows, const float* u, const float* next) {
  float* row = rows.lower;
  Vector guard = splat(0);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Complex gain = load_pair(rows.gain + i * kPair);
    const Complex u_i = load_pair(u + i * kPair);
    const Vector diagonal = load(rows.diagonal + i * kLanes);
    guard = hn::MulAdd(diagonal, power(u_i), guard);
    Complex first = mul(diagonal, u_i);  // two sums, so that neither waits for the other
    Complex second = complex_zero();
    // Loads bound this loop. Those that come before a store cannot be repeated by the compiler.
    Complex gain_j = load_pair(rows.gain);
    for (std::size_t at = 0; at < i * kPair; at += kPair) {
      const Complex p = less_outer(load_pair(row + at), gain, gain_j);
      const Complex u_j = load_pair(u + at);
      gain_j = load_pair(rows.gain + at + kPair);
      store_pair(p, row + at);
      hwy::Prefetch(next + at);
      first = mul_add(p.re, u_j, first);
      second = mul_add(p.im, u_j, second);
      store_pair(conj_mul_add(p, u_i, load_pair(rows.direction + at)), rows.direction + at);
    }
    store_pair({first.re - second.im, first.im + second.re}, rows.direction + i * kPair);
    row += i * kPair;
    next += i * kPair;
    for (std::size_t line = 0; line < 3; ++line, next += kPair) {
      hwy::Prefetch(next);
    }
  }
  Vector sum = splat(0);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Complex u_i = load_pair(u + i * kPair);
    const Complex direction = load_pair(rows.direction + i * kPair);
    sum += hn::MulAdd(u_i.re, direction.re, u_i.im * direction.im);
    store_pair(complex_zero(), rows.gain + i * kPair);
  }
  return hn::MulAdd(splat(kRoundingGuard), guard, hn::Abs(sum));
}

/// Goes reference by reference, which reads memory in order.
void predict_echo(const State& state, const Spectrum* const* references, const float* profile,
                  const Spectrum& mic, Separation& result) {
  clear(result.echo);
  clear(result.excitation);
  const View echo(result.echo);
  float* excitation = result.excitation.data();
  std::size_t groups = state.groups.size();
  for (std::size_t i = 0; i < state.path.size(); ++i) {
    while (state.groups[groups - 1].references <= i) {
      --groups;
    }
    const View reference(*references[i]);
    const View path(state.path[i]);
    const Vector share = splat(profile[i]);
    for (std::size_t bin = 0; bin < groups * kLanes; bin += kWidth) {
      const Complex x = load(reference, bin);
      const Complex h = load(path, bin);
      store(hn::MulAdd(share, power(x), load(excitation + bin)), excitation + bin);
      store(mul_add(h, x, load(echo, bin)), echo, bin);
    }
  }
  for (std::size_t bin = 0; bin < result.excitation.size(); bin += kWidth) {
    store(sub(load(mic, bin), load(echo, bin)), result.error, bin);
  }
}

void add_path_echo(const State& state, const Spectrum* const* references, Spectrum& sum) {
  const View echo(sum);
  std::size_t groups = state.groups.size();
  for (std::size_t i = 0; i < state.path.size(); ++i) {
    while (state.groups[groups - 1].references <= i) {
      --groups;
    }
    const View reference(*references[i]);
    const View path(state.path[i]);
    for (std::size_t bin = 0; bin < groups * kLanes; bin += kWidth) {
      store(mul_add(load(path, bin), load(reference, bin), load(echo, bin)), echo, bin);
    }
  }
}

void predict_residual(State& state, const Spectrum* const* references,
                      std::span<const std::size_t> groups, Separation& result) {
  for (std::size_t bin = 0; bin < result.uncertainty.size(); bin += kWidth) {
    const Vector scaled = load(&result.excitation[bin]) * load(&state.misfit[bin]);
    store(hn::Min(scaled, load(&result.uncertainty[bin])), &result.uncertainty[bin]);
  }
  float* u = state.scratch.data();
  for (std::size_t turn = 0; turn < groups.size(); ++turn) {
    const std::size_t next = groups[std::min(turn + 1, groups.size() - 1)];
    for (std::size_t bin = groups[turn] * kLanes; bin < (groups[turn] + 1) * kLanes;
         bin += kWidth) {
      const Rows rows(state, bin);
      for (std::size_t i = 0; i < rows.count; ++i) {
        const Complex x = load(*references[i], bin);
        store_pair({x.re, hn::Neg(x.im)}, u + i * kPair);
      }
      const Vector residual = sweep_covariance(rows, u, &state.memory[state.groups[next].offset]);
      store(residual, &result.uncertainty[bin]);
      store(residual / (load(&result.excitation[bin]) + splat(kTinyPower)), &state.misfit[bin]);
    }
  }
}

/// Scales P by `factor`, and the path by `path_factor`.
void shrink(State& state, const Rows& rows, std::size_t bin, Vector factor, Vector path_factor) {
  const Vector root = hn::Sqrt(factor);
  for (std::size_t i = 0; i < rows.count; ++i) {
    store(factor * load(rows.diagonal + i * kLanes), rows.diagonal + i * kLanes);
    store_pair(mul(root, load_pair(rows.gain + i * kPair)), rows.gain + i * kPair);
    store(mul(path_factor, load(state.path[i], bin)), state.path[i], bin);
  }
  for (std::size_t at = 0; at < rows.count * (rows.count - 1) * kLanes; at += kLanes) {
    store(factor * load(rows.lower + at), rows.lower + at);
  }
}

HWY_INLINE void correct_vector(State& state, std::size_t bin, const Separation& frame,
                               const float* variance, const KalmanBank::ProcessNoise& noise) {
  const Vector tiny = splat(kTinyPower);
  const Rows rows(state, bin);
  const Vector scale =
      splat(1) / hn::Sqrt(load(&frame.uncertainty[bin]) + load(variance + bin) + tiny);
  const Complex scaled_error = mul(scale, load(frame.error, bin));
  Vector path_power = tiny;
  Vector trace = tiny;
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Complex gain = mul(scale, load_pair(rows.direction + i * kPair));
    const Complex path = mul_add(gain, scaled_error, load(state.path[i], bin));
    const Vector diagonal = hn::Max(load(rows.diagonal + i * kLanes) - power(gain), splat(0));
    store_pair(gain, rows.gain + i * kPair);
    store(path, state.path[i], bin);
    store(diagonal, rows.diagonal + i * kLanes);
    path_power += power(path);
    trace += diagonal;
  }

  const Vector limit = load(&noise.limit[bin]);
  const Vector wanted = hn::MulAdd(splat(noise.steady), path_power, load(&noise.total[bin]));
  const Vector room = hn::Min(splat(1), hn::Max(limit - trace, splat(0)) / (wanted + tiny));
  const Vector total = room * load(&noise.total[bin]);
  const Vector by_profile = splat(1 - noise.path_share) * total;
  const Vector by_path =
      hn::MulAdd(splat(noise.steady), room, splat(noise.path_share) * total / path_power);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Vector added =
        hn::MulAdd(by_path, power(load(state.path[i], bin)), by_profile * splat(noise.profile[i]));
    store(load(rows.diagonal + i * kLanes) + added, rows.diagonal + i * kLanes);
  }
  // Far too much variance was granted while the far end was much quieter than it is now.
  const auto excessive = trace > hn::MulAdd(splat(2), limit, splat(2) * tiny);
  if (!hn::AllFalse(Tag{}, excessive)) {
    const Vector factor = hn::IfThenElse(excessive, limit / trace, splat(1));
    shrink(state, rows, bin, factor, hn::Max(factor, hn::Min(splat(1), limit / path_power)));
  }
}

void correct_groups(State& state, std::span<const std::size_t> groups, const Separation& frame,
                    const float* variance, const KalmanBank::ProcessNoise& noise) {
  for (const std::size_t group : groups) {
    for (std::size_t bin = group * kLanes; bin < (group + 1) * kLanes; bin += kWidth) {
      correct_vector(state, bin, frame, variance, noise);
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

KalmanBank::KalmanBank(std::size_t bins, const std::vector<std::size_t>& references_per_group) {
  std::size_t floats = 0;
  for (const std::size_t count : references_per_group) {
    state_.groups.push_back({count, floats});
    floats += count * (count + 4) * kLanes;
  }
  const std::size_t most = references_per_group.front();
  state_.path.assign(most, Spectrum(bins));
  state_.memory.resize(floats + most * (most + 5) * kLanes);  // so far may a prefetch reach
  state_.misfit.resize(padded(bins));
  state_.scratch.resize(2 * most * kLanes);
}

void KalmanBank::filter(std::span<const Spectrum* const> references, std::span<const float> profile,
                        const Spectrum& mic, Separation& result) const noexcept {
  HWY_DYNAMIC_DISPATCH(predict_echo)(state_, references.data(), profile.data(), mic, result);
}

void KalmanBank::add_echo(std::span<const Spectrum* const> references,
                          Spectrum& echo) const noexcept {
  HWY_DYNAMIC_DISPATCH(add_path_echo)(state_, references.data(), echo);
}

void KalmanBank::weigh(std::span<const Spectrum* const> references,
                       std::span<const std::size_t> groups, Separation& result) noexcept {
  for (const std::size_t index : groups) {
    if (State::Group& group = state_.groups[index]; std::exchange(group.stale, false)) {
      std::fill_n(&state_.memory[group.offset + group.references * kLanes],
                  group.references * (group.references + 3) * kLanes, 0.0F);
    }
  }
  HWY_DYNAMIC_DISPATCH(predict_residual)(state_, references.data(), groups, result);
}

void KalmanBank::correct(std::span<const std::size_t> groups, const Separation& frame,
                         const Floats& variance, const ProcessNoise& noise) noexcept {
  HWY_DYNAMIC_DISPATCH(correct_groups)(state_, groups, frame, variance.data(), noise);
}

void KalmanBank::reopen(std::span<const float> profile, float share) noexcept {
  for (std::size_t group = 0; group < state_.groups.size(); ++group) {
    const std::size_t count = state_.groups[group].references;
    float* diagonal = &state_.memory[state_.groups[group].offset];
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const std::size_t bin = group * kLanes + lane;
      float total = 0;
      for (std::size_t i = 0; i < count; ++i) {
        total += share * state_.path[i].power(bin);
      }
      for (std::size_t i = 0; i < count; ++i) {
        diagonal[i * kLanes + lane] = total * profile[i];
      }
      for (std::size_t i = count; i < state_.path.size(); ++i) {
        state_.path[i].re[bin] = 0;
        state_.path[i].im[bin] = 0;
      }
    }
    state_.groups[group].stale = true;
  }
}

void KalmanBank::reset() noexcept {
  for (Spectrum& tap : state_.path) {
    clear(tap);
  }
  for (State::Group& group : state_.groups) {
    std::fill_n(&state_.memory[group.offset], group.references * kLanes, 0.0F);
    group.stale = true;
  }
  clear(state_.misfit);
}

}  // namespace unecho
#endif
