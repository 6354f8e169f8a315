#include "filter/kalman_bank.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/kalman_bank.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

using State = KalmanBank::State;

constexpr float kTinyTap = 1e-26F;      // a power: taps have no unit, and so no natural floor
constexpr float kMostGrowth = 1e4F;     // of P at once: its old shape is then as good as forgotten
constexpr float kLargestTrace = 1e12F;  // that it grows to before it is next weighed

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

void predict_residual(State& state, std::span<const std::size_t> groups, Separation& result) {
  for (std::size_t bin = 0; bin < result.uncertainty.size(); bin += kWidth) {
    store(hn::Min(load(&result.expected[bin]), load(&result.uncertainty[bin])),
          &result.uncertainty[bin]);
  }
  for (const std::size_t group : groups) {
    for (std::size_t bin = group * kLanes; bin < (group + 1) * kLanes; bin += kWidth) {
      const Covariance::Rows rows = state.covariance.rows(bin);
      const Vector residual =
          load(&state.own().trace[bin]) / load(rows.weighed_trace) * load(rows.predicted);
      store(residual, &result.uncertainty[bin]);
      store(residual / (load(&result.excitation[bin]) + splat(kTinyPower)), &state.misfit[bin]);
    }
  }
}

/// The traces of the other microphones, weighted as against this one.
HWY_INLINE Vector other_traces(const State& state, std::size_t bin) {
  const Covariance::Microphone& own = state.own();
  Vector sum = splat(kTinyTap);
  for (const Covariance::Microphone& each : state.covariance.microphones()) {
    if (&each != &own) {
      sum = hn::MulAdd(splat(each.weight / own.weight), load(&each.trace[bin]), sum);
    }
  }
  return sum;
}

/// Adds `total` to the taps' `variance`, and returns the sum. `part_of` gives each row's part.
template <typename PartOf>
HWY_INLINE Vector add_variance(const Covariance::Rows& rows, Vector variance, Vector others,
                               Vector total, const PartOf& part_of) {
  const Vector trace = load(rows.trace);
  const Vector least = hn::Max(splat(1 / kMostGrowth), splat(1 / kLargestTrace) * trace) * total;
  const Vector to_growth = splat(1) / hn::Max(variance + others, least);
  Vector sum = splat(0);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const Vector part = part_of(i);
    store(hn::MulAdd(to_growth * part, trace, load(rows.diagonal + i * kLanes)),
          rows.diagonal + i * kLanes);
    sum += part;
  }
  store(hn::MulAdd(to_growth * sum, trace, trace), rows.trace);
  return variance + sum;
}

HWY_INLINE void correct_vector(State& state, std::size_t bin, const KalmanBank::Observation& seen,
                               const KalmanBank::ProcessNoise& noise) {
  const Vector tiny = splat(kTinyTap);
  const Covariance::Rows rows = state.covariance.rows(bin);
  float* own = &state.own().trace[bin];
  const Vector others = other_traces(state, bin);
  const Vector unit = load(own) / load(rows.weighed_trace);  // of P, for this microphone
  const Vector scale =
      hn::Sqrt(unit / (load(&seen.uncertainty[bin]) + load(&seen.noise[bin]) + splat(kTinyPower)));
  const Complex scaled_error = mul(scale, load(seen.error, bin));
  // No more is taken from P than it holds, though the traces have changed since it was weighed.
  const Vector weight =
      hn::Min(load(own) / (load(own) + others),
              hn::Max(splat(1) - load(rows.taken) * load(rows.predicted), splat(0)));
  store(hn::MulAdd(weight * scale, scale, load(rows.taken)), rows.taken);
  float* powers = state.covariance.scratch();
  Vector path_power = tiny;
  Vector all_learnt = splat(0);
  Vector shared_trace = splat(kTinyPower);
  for (std::size_t i = 0; i < rows.count; ++i) {
    const View taps(state.path[rows.group.references[i]]);
    const Complex gain = mul(scale, load_pair(rows.direction + i * Covariance::kPair));
    const Complex path = mul_add(gain, scaled_error, load(taps, bin));
    const Vector before = load(rows.diagonal + i * kLanes);
    const Vector learnt = hn::Min(before, power(gain));
    const Vector after = hn::NegMulAdd(weight, learnt, before);
    store(path, taps, bin);
    store(after, rows.diagonal + i * kLanes);
    store(power(path), powers + i * kLanes);
    path_power += power(path);
    all_learnt += learnt;
    shared_trace += after;
  }
  store(shared_trace, rows.trace);

  const Vector trace = hn::Max(hn::NegMulAdd(unit, all_learnt, load(own)), tiny);
  const Vector limit = load(&noise.limit[bin]);
  // Far too much variance was granted while the far end was much quieter than it is now.
  const auto excessive = trace > hn::MulAdd(splat(2), limit, splat(2) * tiny);
  if (!hn::AllFalse(Tag{}, excessive)) {
    const Vector factor =
        hn::IfThenElse(excessive, limit / hn::Min(trace, hn::Max(limit, path_power)), splat(1));
    for (std::size_t i = 0; i < rows.count; ++i) {
      store(mul(factor, load(state.path[i], bin)), state.path[i], bin);
    }
  }

  const Vector total = load(&noise.total[bin]);
  const Vector wanted = hn::MulAdd(splat(noise.steady), path_power, total);
  const Vector room = hn::Min(splat(1), hn::Max(limit - trace, splat(0)) / (wanted + tiny));
  const Vector by_profile = splat(1 - noise.path_share) * room * total;
  const Vector by_path = room * wanted - by_profile;
  const Vector to_share = splat(1) / path_power;
  const auto part_of = [&](std::size_t i) HWY_ATTR {
    return hn::MulAdd(by_path, to_share * load(powers + i * kLanes),
                      by_profile * splat(noise.profile[rows.group.references[i]]));
  };
  store(add_variance(rows, hn::IfThenElse(excessive, limit, trace), others, room * wanted, part_of),
        own);
}

void correct_groups(State& state, std::span<const std::size_t> groups,
                    const KalmanBank::Observation& seen, const KalmanBank::ProcessNoise& noise) {
  for (const std::size_t group : groups) {
    for (std::size_t bin = group * kLanes; bin < (group + 1) * kLanes; bin += kWidth) {
      correct_vector(state, bin, seen, noise);
    }
  }
}

void widen_bins(State& state, const float* profile, float share) {
  for (std::size_t bin = 0; bin < state.misfit.size(); bin += kWidth) {
    const Covariance::Rows rows = state.covariance.rows(bin);
    Vector total = splat(0);
    for (std::size_t i = 0; i < rows.count; ++i) {
      total = hn::MulAdd(splat(share), power(load(state.path[i], bin)), total);
    }
    const auto part_of = [&](std::size_t i)
                             HWY_ATTR { return total * splat(profile[rows.group.references[i]]); };
    float* own = &state.own().trace[bin];
    store(add_variance(rows, load(own), other_traces(state, bin), total, part_of), own);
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
HWY_EXPORT(widen_bins);

KalmanBank::KalmanBank(Covariance& covariance)
    : state_{covariance,
             covariance.add_microphone(),
             {},
             Floats(covariance.groups().size() * kLanes)} {
  const auto groups = covariance.groups();
  for (std::size_t reference = 0; reference < groups[0].references.size(); ++reference) {
    const auto users = std::count_if(groups.begin(), groups.end(), [reference](const auto& group) {
      return reference < group.references.size();
    });
    state_.path.emplace_back(static_cast<std::size_t>(users) * kLanes);
  }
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
  state_.covariance.weigh(references, groups);
  HWY_DYNAMIC_DISPATCH(predict_residual)(state_, groups, result);
}

void KalmanBank::correct(std::span<const std::size_t> groups, const Observation& seen,
                         const ProcessNoise& noise) noexcept {
  state_.own().weight = 1 / (seen.background + kTinyPower);
  HWY_DYNAMIC_DISPATCH(correct_groups)(state_, groups, seen, noise);
}

void KalmanBank::widen(std::span<const float> profile, float share) noexcept {
  HWY_DYNAMIC_DISPATCH(widen_bins)(state_, profile.data(), share);
}

void KalmanBank::reopen(std::span<const float> profile, float share) noexcept {
  clear(state_.own().trace);
  widen(profile, share);
}

void KalmanBank::reset() noexcept {
  for (Spectrum& tap : state_.path) {
    clear(tap);
  }
  clear(state_.own().trace);
  state_.own().weight = 1;
  clear(state_.misfit);
}

}  // namespace unecho
#endif
