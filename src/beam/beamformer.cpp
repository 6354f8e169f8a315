#include "beam/beamformer.hpp"

#include <algorithm>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "beam/beamformer.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

/// Of a bin's recent power: so much of the present is taken for reverberation, and not for voice.
constexpr float kReverberantShare = 0.3F;
/// Of any frame. While no voice is heard, the beam thus returns to the reference. It would
/// otherwise cancel a talker whom the network has missed, and so hide them from it for good.
constexpr float kLeastVoice = 1e-3F;
/// Of each microphone's own power and of the reference's. The second part keeps the weight of a
/// dead microphone small, in case it comes back.
constexpr float kDiagonalLoading = 5e-4F;
/// With the reference's voice. A microphone that has less is faded out, as chance would steer it.
constexpr float kLeastCoherence = 0.1F;
constexpr float kLeastDiagonal = 1e-6F;  // of the trace: above the rounding of floats

using MicVector = std::array<Complex, Beamformer::kMostMics>;
/// Hermitian. Only the lower triangle is used.
using MicMatrix = std::array<MicVector, Beamformer::kMostMics>;

/// Makes `sums` keep·Φ + weight·y·yᴴ, and gives `scaled` that with a trace of 1.
void follow_covariance(const MicVector& y, std::size_t mics, Vector keep, Vector weight,
                       std::vector<Spectrum>& sums, std::size_t bin, MicMatrix& scaled) {
  Vector trace = splat(kTinyPower);
  auto sum = sums.begin();
  for (std::size_t i = 0; i < mics; ++i) {
    for (std::size_t j = 0; j <= i; ++j, ++sum) {
      scaled[i][j] = conj_mul_add(y[j], mul(weight, y[i]), mul(keep, load(*sum, bin)));
      store(scaled[i][j], *sum, bin);
    }
    trace = trace + scaled[i][i].re;
  }
  const Vector scale = splat(1) / trace;
  for (std::size_t i = 0; i < mics; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      scaled[i][j] = mul(scale, scaled[i][j]);
    }
    scaled[i][i].re = scaled[i][i].re + splat(kLeastDiagonal);
  }
}

HWY_INLINE Complex entry_of(const MicMatrix& a, std::size_t i, std::size_t j) {
  return j <= i ? a[i][j] : Complex{a[j][i].re, hn::Neg(a[j][i].im)};
}

/// Turns `x` into A⁻¹·x by the LDLᴴ decomposition, which overwrites `a`.
void solve_hermitian(MicMatrix& a, std::size_t mics, MicVector& x) {
  for (std::size_t k = 0; k < mics; ++k) {
    a[k][k].re = splat(1) / a[k][k].re;
    for (std::size_t i = k + 1; i < mics; ++i) {
      const Complex factor = mul(hn::Neg(a[k][k].re), a[i][k]);
      for (std::size_t j = k + 1; j <= i; ++j) {
        a[i][j] = conj_mul_add(a[j][k], factor, a[i][j]);
      }
      x[i] = mul_add(factor, x[k], x[i]);
    }
  }
  for (std::size_t k = mics; k-- > 0;) {
    Complex known = complex_zero();
    for (std::size_t i = k + 1; i < mics; ++i) {
      known = conj_mul_add(a[i][k], x[i], known);
    }
    x[k] = mul(a[k][k].re, sub(x[k], known));
  }
}

/// xᴴ·A·x
Vector quadratic_form(const MicMatrix& a, std::size_t mics, const MicVector& x) {
  Complex sum = complex_zero();
  for (std::size_t i = 0; i < mics; ++i) {
    Complex row = mul(splat(0.5F) * a[i][i].re, x[i]);
    for (std::size_t j = 0; j < i; ++j) {
      row = mul_add(a[i][j], x[j], row);
    }
    sum = conj_mul_add(x[i], row, sum);
  }
  return sum.re + sum.re;
}

void steer_beam(const Beamformer::Frames& frames, const Floats& mask, std::size_t reference,
                Beamformer::MicSet left_out, Beamformer::State& state) {
  const std::size_t mics = state.weights.size();
  const Vector one = splat(1);
  MicVector x;
  MicMatrix voice;
  MicMatrix rest;
  for (std::size_t bin = 0; bin < mask.size(); bin += kWidth) {
    Vector now = splat(kTinyPower);
    for (std::size_t mic = 0; mic < mics; ++mic) {
      x[mic] = load(*frames[mic], bin);
      now = now + power(x[mic]);
    }
    const Vector recent = load(&state.recent_power[bin]);
    store(hn::MulAdd(splat(state.decay_step), now - recent, recent), &state.recent_power[bin]);
    const Vector share = load(&mask[bin]) * now / hn::MulAdd(splat(kReverberantShare), recent, now);
    const Vector sure = hn::MulAdd(share, hn::Sqrt(share), splat(kLeastVoice));
    // Frames count by less than their power, so that a loud talker does not outlast the next one.
    // The voice is forgotten half as fast where there is none.
    const Vector damping = one / hn::Sqrt(now);
    follow_covariance(x, mics, one - splat(state.voice_step / 2) * (one + sure), sure * damping,
                      state.voice, bin, voice);
    follow_covariance(x, mics, splat(1 - state.rest_step), hn::Abs(one - share) * hn::Sqrt(damping),
                      state.rest, bin, rest);

    const Vector reference_voice = voice[reference][reference].re;
    const Vector reference_rest = rest[reference][reference].re;
    for (std::size_t mic = 0; mic < mics; ++mic) {
      x[mic] = entry_of(voice, mic, reference);
      const Vector coherence =
          left_out[mic] ? splat(0) : power(x[mic]) / (voice[mic][mic].re * reference_voice);
      Vector& diagonal = rest[mic][mic].re;
      diagonal = hn::MulAdd(splat(kDiagonalLoading), diagonal + reference_rest, diagonal) *
                 hn::Max(one, splat(kLeastCoherence) / (coherence + splat(kLeastDiagonal)));
    }
    solve_hermitian(rest, mics, x);
    // wᴴ·Φv·u is real and positive, so only the power needs scaling.
    const Vector gain =
        hn::Sqrt(reference_voice / hn::Max(quadratic_form(voice, mics, x), splat(1e-30F)));
    for (std::size_t mic = 0; mic < mics; ++mic) {
      store(mul(gain, x[mic]), state.weights[mic], bin);
    }
  }
}

void apply_beam(const Beamformer::Frames& frames, const std::vector<Spectrum>& weights,
                Spectrum& beam) {
  for (std::size_t bin = 0; bin < beam.re.size(); bin += kWidth) {
    Complex sum = complex_zero();
    for (std::size_t mic = 0; mic < weights.size(); ++mic) {
      sum = conj_mul_add(load(weights[mic], bin), load(*frames[mic], bin), sum);
    }
    store(sum, beam, bin);
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {
namespace {

// Shorter memories follow a talker sooner, and longer ones steer more exactly.
constexpr double kVoiceMemoryS = 1;
constexpr double kRestMemoryS = 2;
constexpr double kRoomDecayS = 0.055;  // of power, at a reverberation time of 0.75 s

}  // namespace

HWY_EXPORT(steer_beam);
HWY_EXPORT(apply_beam);

Beamformer::Beamformer(const Grid& grid, std::size_t mics)
    : state_{grid.step(kVoiceMemoryS),
             grid.step(kRestMemoryS),
             grid.step(kRoomDecayS),
             std::vector(mics * (mics + 1) / 2, Spectrum(grid.bins)),
             std::vector(mics * (mics + 1) / 2, Spectrum(grid.bins)),
             std::vector(mics, Spectrum(grid.bins)),
             Floats(padded(grid.bins))} {
  reset();
}

void Beamformer::steer(const Frames& frames, const Floats& mask, std::size_t reference,
                       MicSet left_out) noexcept {
  HWY_DYNAMIC_DISPATCH(steer_beam)(frames, mask, reference, left_out, state_);
}

void Beamformer::apply(const Frames& frames, Spectrum& beam) const noexcept {
  HWY_DYNAMIC_DISPATCH(apply_beam)(frames, state_.weights, beam);
}

void Beamformer::reset() noexcept {
  for (auto* spectra : {&state_.voice, &state_.rest, &state_.weights}) {
    for (Spectrum& spectrum : *spectra) {
      clear(spectrum);
    }
  }
  std::fill(state_.weights[0].re.begin(), state_.weights[0].re.end(), 1.0F);
  clear(state_.recent_power);
}

}  // namespace unecho
#endif
