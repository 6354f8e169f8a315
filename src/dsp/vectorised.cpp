#include "dsp/vectorised.hpp"

#include "dsp/simd.hpp"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vectorised.cpp"
#include <hwy/foreach_target.h>

#include "dsp/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unecho::HWY_NAMESPACE {
namespace {

bool is_avx2() { return (HWY_TARGET & HWY_AVX2) != 0; }

}  // namespace
}  // namespace unecho::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace unecho {

HWY_EXPORT(is_avx2);

bool kernels_use_avx2() noexcept { return HWY_DYNAMIC_DISPATCH(is_avx2)(); }

}  // namespace unecho
#endif
