#pragma once

#include <gtest/gtest.h>

#include <cstdint>

#include "dsp/simd.hpp"

namespace unecho {

/// Calls `test()` once for each SIMD target that is built and that this machine can run, with all
/// kernels set to that target. Failures name the target.
template <typename Test>
void for_each_simd_target(const Test& test) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    test();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace unecho
