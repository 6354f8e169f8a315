// Real and complex vectors with one bin in each lane, for kernel files. See simd.hpp.

// Highway's guard, which lets the file in once for each target.
#if defined(UNECHO_DSP_VECTOR_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef UNECHO_DSP_VECTOR_INL_HPP
#undef UNECHO_DSP_VECTOR_INL_HPP
#else
#define UNECHO_DSP_VECTOR_INL_HPP
#endif

#include "dsp/packed_spectrum.hpp"
#include "dsp/simd.hpp"
#include "dsp/spectrum.hpp"

#include <hwy/highway.h>

#include <cstddef>
#include <cstdint>
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, kLanes>;
using Vector = hn::Vec<Tag>;

/// Floats in a `Vector`. It divides kLanes.
inline constexpr std::size_t kWidth = hn::MaxLanes(Tag{});

HWY_INLINE Vector splat(float value) { return hn::Set(Tag{}, value); }
HWY_INLINE Vector load(const float* from) { return hn::LoadU(Tag{}, from); }
HWY_INLINE void store(Vector value, float* to) { hn::StoreU(value, Tag{}, to); }
HWY_INLINE float sum_of_lanes(Vector value) { return hn::GetLane(hn::SumOfLanes(Tag{}, value)); }

struct Complex {
  Vector re;
  Vector im;
};

HWY_INLINE Complex complex_zero() { return {hn::Zero(Tag{}), hn::Zero(Tag{})}; }

HWY_INLINE Complex load(const Spectrum& from, std::size_t bin) {
  return {load(from.re.data() + bin), load(from.im.data() + bin)};
}

/// From the words of a `PackedSpectrum`.
HWY_INLINE Complex load_packed(const std::uint32_t* from) {
  const hn::RebindToUnsigned<Tag> tag;
  const auto words = hn::LoadU(tag, from);
  return {hn::BitCast(Tag{}, hn::And(words, hn::Set(tag, PackedSpectrum::kUpperHalf))),
          hn::BitCast(Tag{}, hn::ShiftLeft<PackedSpectrum::kHalfBits>(words))};
}

HWY_INLINE void store(const Complex& value, Spectrum& to, std::size_t bin) {
  store(value.re, to.re.data() + bin);
  store(value.im, to.im.data() + bin);
}

/// From a row of kLanes real parts, and the row of imaginary parts behind it.
HWY_INLINE Complex load_pair(const float* from) { return {load(from), load(from + kLanes)}; }

HWY_INLINE void store_pair(const Complex& value, float* to) {
  store(value.re, to);
  store(value.im, to + kLanes);
}

/// A spectrum's two arrays. A loop that stores can keep these in registers, but not a `Spectrum`'s.
template <typename Values>
struct View {
  explicit View(Values& spectrum) : re(spectrum.re.data()), im(spectrum.im.data()) {}

  decltype(std::declval<Values>().re.data()) re;
  decltype(re) im;
};

template <typename Values>
HWY_INLINE Complex load(const View<Values>& from, std::size_t bin) {
  return {load(from.re + bin), load(from.im + bin)};
}

HWY_INLINE void store(const Complex& value, const View<Spectrum>& to, std::size_t bin) {
  store(value.re, to.re + bin);
  store(value.im, to.im + bin);
}

HWY_INLINE Complex add(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex sub(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex mul(Vector a, const Complex& b) { return {a * b.re, a * b.im}; }

HWY_INLINE Complex mul(const Complex& a, const Complex& b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}

/// |a|²
HWY_INLINE Vector power(const Complex& a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

/// c + a·b
HWY_INLINE Complex mul_add(Vector a, const Complex& b, const Complex& c) {
  return {hn::MulAdd(a, b.re, c.re), hn::MulAdd(a, b.im, c.im)};
}

/// c + a·b
HWY_INLINE Complex mul_add(const Complex& a, const Complex& b, const Complex& c) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}

/// c + conj(a)·b
HWY_INLINE Complex conj_mul_add(const Complex& a, const Complex& b, const Complex& c) {
  return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}

}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
