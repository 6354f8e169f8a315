#include "separate/bilinear/kalman_bank.hpp"

#include <algorithm>
#include <utility>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "separate/bilinear/kalman_bank.cpp"
#include <hwy/foreach_target.h>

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
  float* HWY_RESTRICT diagonal;
  float* HWY_RESTRICT gain;
  float* HWY_RESTRICT direction;
  float* HWY_RESTRICT lower;
};

HWY_INLINE bool has_turn(const State& state, std::size_t bin) {
  return state.all_learn || (bin / kLanes + state.turn) % state.turns == 0;
}

/// p − a·conj(b)
HWY_INLINE Complex less_outer(const Complex& p, const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, p.re)),
          hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, p.im))};
}

/// Finishes the last update of P, P −= gain·gainᴴ, and in the same pass over it finds
/// direction = P·u. Returns uᴴ·P·u.
HWY_INLINE Vector sweep_covariance(const Rows& rows, const float* HWY_RESTRICT u) {
  float* HWY_RESTRICT row = rows.lower;
  Vector guard = splat(0);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Complex gain = load_pair(rows.gain + i * kPair);
    const Complex u_i = load_pair(u + i * kPair);
    const Vector diagonal = load(rows.diagonal + i * kLanes);
    guard = hn::MulAdd(diagonal, power(u_i), guard);
    Complex first = mul(diagonal, u_i);  // two sums, so that neither waits for the other
    Complex second = complex_zero();
    for (std::size_t at = 0; at < i * kPair; at += kPair) {
      const Complex p = less_outer(load_pair(row + at), gain, load_pair(rows.gain + at));
      store_pair(p, row + at);
      const Complex u_j = load_pair(u + at);
      first = mul_add(p.re, u_j, first);
      second = mul_add(p.im, u_j, second);
      store_pair(conj_mul_add(p, u_i, load_pair(rows.direction + at)), rows.direction + at);
    }
    store_pair({first.re - second.im, first.im + second.re}, rows.direction + i * kPair);
    row += i * kPair;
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

void predict_bins(State& state, const Spectrum* const* references, const float* profile,
                  const Spectrum& mic, Separation& result) {
  float* u = state.scratch.data();
  for (std::size_t bin = 0; bin < state.innovation.size(); bin += kWidth) {
    const Rows rows(state, bin);
    Complex echo = complex_zero();
    Vector excitation = splat(0);
    for (std::size_t i = 0; i < rows.count; ++i) {
      const Complex x = load(*references[i], bin);
      echo = add(echo, mul(load(state.path[i], bin), x));
      excitation = hn::MulAdd(splat(profile[i]), power(x), excitation);
      store_pair({x.re, hn::Neg(x.im)}, u + i * kPair);
    }
    store(echo, result.echo, bin);
    store(sub(load(mic, bin), echo), result.error, bin);
    store(excitation, &result.excitation[bin]);
    if (has_turn(state, bin)) {
      store(sweep_covariance(rows, u), &state.innovation[bin]);
    }
    store(load(&state.innovation[bin]), &result.uncertainty[bin]);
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

void correct_bins(State& state, const Spectrum& error, const float* variance,
                  const KalmanBank::ProcessNoise& noise) {
  const Vector tiny = splat(kTinyPower);
  for (std::size_t bin = 0; bin < state.innovation.size(); bin += kWidth) {
    if (!has_turn(state, bin)) {
      continue;
    }
    const Rows rows(state, bin);
    const Vector scale =
        splat(1) / hn::Sqrt(load(&state.innovation[bin]) + load(variance + bin) + tiny);
    const Complex scaled_error = mul(scale, load(error, bin));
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
      const Vector added = hn::MulAdd(by_path, power(load(state.path[i], bin)),
                                      by_profile * splat(noise.profile[i]));
      store(load(rows.diagonal + i * kLanes) + added, rows.diagonal + i * kLanes);
    }
    // Far too much variance was granted while the far end was much quieter than it is now.
    const auto excessive = trace > hn::MulAdd(splat(2), limit, splat(2) * tiny);
    if (!hn::AllFalse(Tag{}, excessive)) {
      const Vector factor = hn::IfThenElse(excessive, limit / trace, splat(1));
      shrink(state, rows, bin, factor, hn::Max(factor, hn::Min(splat(1), limit / path_power)));
    }
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(predict_bins);
HWY_EXPORT(correct_bins);

KalmanBank::KalmanBank(std::size_t bins, std::vector<std::size_t> references_per_group,
                       std::size_t turns) {
  std::size_t floats = 0;
  for (const std::size_t count : references_per_group) {
    state_.groups.push_back({count, floats});
    floats += count * (count + 4) * kLanes;
  }
  const std::size_t most =
      *std::max_element(references_per_group.begin(), references_per_group.end());
  state_.turns = turns;
  state_.path.assign(most, Spectrum(bins));
  state_.memory.resize(floats);
  state_.innovation.resize(padded(bins));
  state_.scratch.resize(2 * most * kLanes);
}

void KalmanBank::predict(std::span<const Spectrum* const> references,
                         std::span<const float> profile, const Spectrum& mic, bool all_learn,
                         Separation& result) noexcept {
  state_.all_learn = all_learn;
  state_.turn = (state_.turn + 1) % state_.turns;
  HWY_DYNAMIC_DISPATCH(predict_bins)(state_, references.data(), profile.data(), mic, result);
}

void KalmanBank::correct(const Spectrum& error, const Floats& variance,
                         const ProcessNoise& noise) noexcept {
  HWY_DYNAMIC_DISPATCH(correct_bins)(state_, error, variance.data(), noise);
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
    std::fill_n(diagonal + count * kLanes, count * (count + 3) * kLanes, 0.0F);
  }
}

void KalmanBank::reset() noexcept {
  for (Spectrum& tap : state_.path) {
    clear(tap);
  }
  clear(state_.memory);
  clear(state_.innovation);
  state_.turn = 0;
}

}  // namespace unecho
#endif
