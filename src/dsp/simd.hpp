// Chooses the SIMD targets that kernels are built for. Include it before any Highway header.
//
// A kernel file starts like this, and is then compiled once for each target:
//
//     #include "dsp/simd.hpp"
//     #undef HWY_TARGET_INCLUDE
//     #define HWY_TARGET_INCLUDE "its/own/path.cpp"
//     #include <hwy/foreach_target.h>
//
//     #include "dsp/vector-inl.hpp"
#pragma once

// Kernels use at most kLanes floats, so x86 targets above AVX2 add little, and SSE4 adds nothing
// to SSSE3. SVE and RVV vectors have no size, so they cannot be held in arrays or structs.
#define HWY_DISABLED_TARGETS \
  ((HWY_AVX2 - 1) | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// On Arm, kernels are built for the compiler's own target alone, which on AArch64 has NEON. With
// run-time dispatch, GCC cannot make an array or a struct of vectors, and NEON would ask for AES
// instructions that some boards lack. Highway 1.0 reads the first macro, and later ones the second.
#if defined(__aarch64__) || defined(__arm__) || defined(_M_ARM64)
#define TOOLCHAIN_MISS_SYS_AUXV_H
#define HWY_HAVE_RUNTIME_DISPATCH 0
#endif

#include <hwy/targets.h>
