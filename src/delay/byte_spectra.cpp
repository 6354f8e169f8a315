#include "delay/byte_spectra.hpp"

#include <cmath>

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "delay/byte_spectra.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

using ByteTag = hn::Rebind<std::int8_t, Tag>;

HWY_INLINE Complex load_bytes(ByteSpectra::ConstRow row, std::size_t bin) {
  const hn::Rebind<std::int32_t, Tag> wide;
  return {
      hn::ConvertTo(Tag{}, hn::PromoteTo(wide, hn::LoadU(ByteTag{}, &row[bin]))),
      hn::ConvertTo(Tag{}, hn::PromoteTo(wide, hn::LoadU(ByteTag{}, &row[row.size() / 2 + bin])))};
}

HWY_INLINE void store_bytes(const Complex& value, ByteSpectra::Row row, std::size_t bin) {
  const ByteTag bytes;
  hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(value.re)), bytes, &row[bin]);
  hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(value.im)), bytes, &row[row.size() / 2 + bin]);
}

void pack_row(const Spectrum& spectrum, float scale, ByteSpectra::Row row) {
  const View values(spectrum);
  for (std::size_t bin = 0; bin < row.size() / 2; bin += kWidth) {
    store_bytes(mul(splat(scale), load(values, bin)), row, bin);
  }
}

void unpack_row(ByteSpectra::ConstRow row, float scale, Spectrum& spectrum) {
  const View values(spectrum);
  for (std::size_t bin = 0; bin < row.size() / 2; bin += kWidth) {
    store(mul(splat(scale), load_bytes(row, bin)), values, bin);
  }
}

CrossMoments accumulate(const Spectrum& mic, ByteSpectra::ConstRow far, float weight, float keep,
                        ByteSpectra::Row sum) {
  const View heard(mic);
  Vector energy = splat(0);
  Complex order = complex_zero();
  for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
    Complex below = complex_zero();
    for (std::size_t bin = lane; bin < sum.size() / 2; bin += kLanes) {
      const Complex value = conj_mul_add(load_bytes(far, bin), mul(splat(weight), load(heard, bin)),
                                         mul(splat(keep), load_bytes(sum, bin)));
      store_bytes(value, sum, bin);
      energy += power(value);
      order = conj_mul_add(below, value, order);
      below = value;
    }
  }
  const float re = sum_of_lanes(order.re);
  const float im = sum_of_lanes(order.im);
  return {sum_of_lanes(energy), std::sqrt(re * re + im * im)};
}

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(pack_row);
HWY_EXPORT(unpack_row);
HWY_EXPORT(accumulate);

void pack(const Spectrum& spectrum, float scale, ByteSpectra::Row row) noexcept {
  HWY_DYNAMIC_DISPATCH(pack_row)(spectrum, scale, row);
}

void unpack(ByteSpectra::ConstRow row, float scale, Spectrum& spectrum) noexcept {
  HWY_DYNAMIC_DISPATCH(unpack_row)(row, scale, spectrum);
}

CrossMoments accumulate_cross_spectrum(const Spectrum& mic, ByteSpectra::ConstRow far, float weight,
                                       float keep, ByteSpectra::Row sum) noexcept {
  return HWY_DYNAMIC_DISPATCH(accumulate)(mic, far, weight, keep, sum);
}

}  // namespace unecho
#endif
