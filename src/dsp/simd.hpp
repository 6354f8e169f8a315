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

#include <hwy/targets.h>
