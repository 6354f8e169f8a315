// N real samples are taken as N/2 complex ones, transformed by Stockham passes that go back and
// forth between two buffers, and untangled. The first pass has radix 8 and transposes its output.
// After it, every run of 8 values shares its twiddle factors, so no other pass needs a shuffle.
#include "dsp/fft.hpp"

#include <array>
#include <complex>
#include <numbers>
#include <utility>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fft.cpp"
#include <hwy/foreach_target.h>

#include "dsp/fft_plan.hpp"
#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

constexpr std::size_t kFirstRadix = FftPlan::kFirstRadix;

/// Complex values in two arrays. Exchanging the arrays turns a forward transform into an inverse.
struct Split {
  float* re;
  float* im;
};

HWY_INLINE Split split(Spectrum& values) { return {values.re.data(), values.im.data()}; }
HWY_INLINE Split exchanged(Split values) { return {values.im, values.re}; }

HWY_INLINE Complex read(Split from, std::size_t at) {
  return {load(from.re + at), load(from.im + at)};
}

HWY_INLINE void write(const Complex& value, Split to, std::size_t at) {
  store(value.re, to.re + at);
  store(value.im, to.im + at);
}

/// Sets `minus` to a − ib, and `plus` to a + ib.
HWY_INLINE void cross(Complex a, Complex b, Complex& minus, Complex& plus) {
  minus = {a.re + b.im, a.im - b.re};
  plus = {a.re - b.im, a.im + b.re};
}

HWY_INLINE void butterfly(std::array<Complex, 3>& x) {
  const Complex sum = add(x[1], x[2]);
  cross(mul_add(splat(-0.5F), sum, x[0]),
        mul(splat(std::numbers::sqrt3_v<float> / 2), sub(x[1], x[2])), x[1], x[2]);
  x[0] = add(x[0], sum);
}

HWY_INLINE void butterfly(std::array<Complex, 4>& x) {
  const Complex even = add(x[0], x[2]);
  const Complex odd = add(x[1], x[3]);
  cross(sub(x[0], x[2]), sub(x[1], x[3]), x[1], x[3]);
  x[0] = add(even, odd);
  x[2] = sub(even, odd);
}

HWY_INLINE void butterfly(std::array<Complex, 5>& x) {
  const Vector cos72 = splat(0.309016994F);
  const Vector sin72 = splat(0.951056516F);
  const Vector cos144 = splat(-0.809016994F);
  const Vector sin144 = splat(0.587785252F);
  const Complex outer_sum = add(x[1], x[4]);
  const Complex outer_gap = sub(x[1], x[4]);
  const Complex inner_sum = add(x[2], x[3]);
  const Complex inner_gap = sub(x[2], x[3]);
  cross(mul_add(cos72, outer_sum, mul_add(cos144, inner_sum, x[0])),
        mul_add(sin72, outer_gap, mul(sin144, inner_gap)), x[1], x[4]);
  cross(mul_add(cos144, outer_sum, mul_add(cos72, inner_sum, x[0])),
        mul_add(sin144, outer_gap, mul(hn::Neg(sin72), inner_gap)), x[2], x[3]);
  x[0] = add(x[0], add(outer_sum, inner_sum));
}

HWY_INLINE void butterfly(std::array<Complex, 8>& x) {
  std::array even{x[0], x[2], x[4], x[6]};
  std::array odd{x[1], x[3], x[5], x[7]};
  butterfly(even);
  butterfly(odd);
  const Vector cos45 = splat(std::numbers::sqrt2_v<float> / 2);
  const Complex turned1 = mul(cos45, Complex{odd[1].re + odd[1].im, odd[1].im - odd[1].re});
  const Complex turned3 = mul(cos45, Complex{odd[3].re + odd[3].im, odd[3].im - odd[3].re});
  x[0] = add(even[0], odd[0]);
  x[4] = sub(even[0], odd[0]);
  x[1] = add(even[1], turned1);
  x[5] = sub(even[1], turned1);
  cross(even[2], odd[2], x[2], x[6]);
  cross(even[3], turned3, x[3], x[7]);
}

/// The DFT of `kRadix` values that lie `step` apart.
template <std::size_t kRadix>
HWY_INLINE std::array<Complex, kRadix> small_dft(Split from, std::size_t at, std::size_t step) {
  std::array<Complex, kRadix> x;
  HWY_UNROLL(8)
  for (std::size_t k = 0; k < kRadix; ++k) {
    x[k] = read(from, at + k * step);
  }
  butterfly(x);
  return x;
}

/// Writes lane j of the four vectors to `to[kFirstRadix * j]` and the three places after it.
HWY_INLINE void store_transposed(Vector a, Vector b, Vector c, Vector d, float* to) {
#if HWY_TARGET == HWY_SCALAR
  store(a, to);
  store(b, to + 1);
  store(c, to + 2);
  store(d, to + 3);
#else
  const Tag tag;
  const Vector ac_low = hn::InterleaveLower(tag, a, c);
  const Vector bd_low = hn::InterleaveLower(tag, b, d);
  const Vector ac_high = hn::InterleaveUpper(tag, a, c);
  const Vector bd_high = hn::InterleaveUpper(tag, b, d);
  const std::array rows{
      hn::InterleaveLower(tag, ac_low, bd_low), hn::InterleaveUpper(tag, ac_low, bd_low),
      hn::InterleaveLower(tag, ac_high, bd_high), hn::InterleaveUpper(tag, ac_high, bd_high)};
  HWY_UNROLL(4)
  for (std::size_t j = 0; j < rows.size(); ++j) {
#if HWY_MAX_BYTES == 16
    store(rows[j], to + kFirstRadix * j);
#else  // Interleaving works within each half of the vector.
    const hn::Half<Tag> half;
    hn::Store(hn::LowerHalf(half, rows[j]), half, to + kFirstRadix * j);
    hn::Store(hn::UpperHalf(half, rows[j]), half, to + kFirstRadix * (j + rows.size()));
#endif
  }
#endif
}

/// Its last vector may run into the buffers' padding.
void first_pass(const FftPlan& plan, Split from, Split to) {
  const std::size_t step = plan.points / kFirstRadix;
  const std::size_t row = padded(step);
  const float* const twiddle_re = plan.first_twiddles.re.data();
  const float* const twiddle_im = plan.first_twiddles.im.data();
  for (std::size_t i = 0; i < step; i += kWidth) {
    auto x = small_dft<kFirstRadix>(from, i, step);
    HWY_UNROLL(8)
    for (std::size_t k = 1; k < kFirstRadix; ++k) {
      const std::size_t at = (k - 1) * row + i;
      x[k] = mul(x[k], Complex{load(twiddle_re + at), load(twiddle_im + at)});
    }
    store_transposed(x[0].re, x[1].re, x[2].re, x[3].re, to.re + kFirstRadix * i);
    store_transposed(x[0].im, x[1].im, x[2].im, x[3].im, to.im + kFirstRadix * i);
    store_transposed(x[4].re, x[5].re, x[6].re, x[7].re, to.re + kFirstRadix * i + 4);
    store_transposed(x[4].im, x[5].im, x[6].im, x[7].im, to.im + kFirstRadix * i + 4);
  }
}

template <std::size_t kRadix>
HWY_NOINLINE void later_pass(const FftPlan::Pass& pass, std::size_t points, Split from, Split to) {
  const std::size_t step = points / kRadix;
  const std::size_t run = pass.run;
  for (std::size_t i = 0; i < run; i += kWidth) {  // The first run's twiddle factors are all 1.
    const auto x = small_dft<kRadix>(from, i, step);
    HWY_UNROLL(8)
    for (std::size_t k = 0; k < kRadix; ++k) {
      write(x[k], to, i + k * run);
    }
  }
  const std::complex<float>* twiddles = pass.twiddles.data();
  for (std::size_t start = run; start < step; start += run, twiddles += kRadix - 1) {
    for (std::size_t i = 0; i < run; i += kWidth) {
      const auto x = small_dft<kRadix>(from, start + i, step);
      const std::size_t at = kRadix * start + i;
      write(x[0], to, at);
      HWY_UNROLL(8)
      for (std::size_t k = 1; k < kRadix; ++k) {
        const Complex twiddle{splat(twiddles[k - 1].real()), splat(twiddles[k - 1].imag())};
        write(mul(x[k], twiddle), to, at + k * run);
      }
    }
  }
}

/// Returns whichever of the two buffers holds the result.
Split complex_fft(const FftPlan& plan, Split from, Split to) {
  first_pass(plan, from, to);
  for (const FftPlan::Pass& pass : plan.passes) {
    std::swap(from, to);
    if (pass.radix == 3) {
      later_pass<3>(pass, plan.points, from, to);
    } else if (pass.radix == 4) {
      later_pass<4>(pass, plan.points, from, to);
    } else if (pass.radix == 5) {
      later_pass<5>(pass, plan.points, from, to);
    } else {
      later_pass<8>(pass, plan.points, from, to);
    }
  }
  return to;
}

HWY_INLINE Complex reversed(const Complex& value) {
  return {hn::Reverse(Tag{}, value.re), hn::Reverse(Tag{}, value.im)};
}

/// Turns the transform of the packed samples into the real signal's spectrum, or back. Both ways,
/// bins k and points − k depend on each other alone.
template <bool kInverse>
HWY_INLINE void untangle(const FftPlan& plan, const float* re, const float* im, Split to) {
  const std::size_t points = plan.points;
  const std::size_t middle = points / 2;
  const float* const twiddle_re = plan.untangling.re.data();
  const float* const twiddle_im = plan.untangling.im.data();
  const float scale = kInverse ? 1.0F : 0.5F;
  for (std::size_t k = 0; k < middle; k += kWidth) {
    const std::size_t mirror = points - k - (kWidth - 1);
    const Complex low{load(re + k), load(im + k)};
    const Complex high = reversed({load(re + mirror), load(im + mirror)});
    const Complex sum{low.re + high.re, low.im - high.im};
    const Complex gap{low.re - high.re, low.im + high.im};
    const Vector sine = load(twiddle_im + k);
    const Complex turned = mul(gap, Complex{load(twiddle_re + k), kInverse ? hn::Neg(sine) : sine});
    write(mul(splat(scale), add(sum, turned)), to, k);
    write(reversed(mul(splat(scale), Complex{sum.re - turned.re, turned.im - sum.im})), to, mirror);
  }
  to.re[middle] = 2 * scale * re[middle];
  to.im[middle] = -2 * scale * im[middle];
}

void forward_fft(FftPlan& plan, const float* samples, const float* window, Spectrum& spectrum) {
  const std::size_t points = plan.points;
  const Split packed = split(plan.ping);
  for (std::size_t i = 0; i < points; i += kWidth) {
    Vector low = load(samples + 2 * i);
    Vector high = load(samples + 2 * i + kWidth);
    if (window != nullptr) {
      low *= load(window + 2 * i);
      high *= load(window + 2 * i + kWidth);
    }
#if HWY_TARGET == HWY_SCALAR
    write({low, high}, packed, i);
#else
    write({hn::ConcatEven(Tag{}, high, low), hn::ConcatOdd(Tag{}, high, low)}, packed, i);
#endif
  }
  const Split result = complex_fft(plan, packed, split(plan.pong));
  result.re[points] = result.re[0];
  result.im[points] = result.im[0];
  untangle<false>(plan, result.re, result.im, split(spectrum));
}

void inverse_fft(FftPlan& plan, const Spectrum& spectrum, float* samples) {
  const std::size_t points = plan.points;
  const Split packed = split(plan.ping);
  untangle<true>(plan, spectrum.re.data(), spectrum.im.data(), packed);
  packed.re[0] = spectrum.re[0] + spectrum.re[points];
  packed.im[0] = spectrum.re[0] - spectrum.re[points];
  const Split result = exchanged(complex_fft(plan, exchanged(packed), split(plan.pong)));
  for (std::size_t i = 0; i < points; i += kWidth) {
    const Complex pair = read(result, i);
    hn::StoreInterleaved2(pair.re, pair.im, Tag{}, samples + 2 * i);
  }
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(forward_fft);
HWY_EXPORT(inverse_fft);

std::size_t Fft::size_for(std::size_t samples) { return FftPlan::size_for(samples); }

Fft::Fft(std::size_t size) : size_(size), plan_(std::make_unique<FftPlan>(size)) {}
Fft::~Fft() = default;
Fft::Fft(Fft&& other) noexcept = default;
Fft& Fft::operator=(Fft&& other) noexcept = default;

void Fft::forward(std::span<const float> samples, Spectrum& spectrum,
                  std::span<const float> window) noexcept {
  HWY_DYNAMIC_DISPATCH(forward_fft)(*plan_, samples.data(), window.data(), spectrum);
}

void Fft::inverse(const Spectrum& spectrum, std::span<float> samples) noexcept {
  HWY_DYNAMIC_DISPATCH(inverse_fft)(*plan_, spectrum, samples.data());
}

}  // namespace unecho
#endif
