// Lets the compiler vectorise plain loops for AVX2, in a library that must also run without it.
#pragma once

/// Before a loop: no pass reads what another one writes. The compiler cannot know that of many
/// arrays.
#if defined(__clang__) || !defined(__GNUC__)
#define UNECHO_INDEPENDENT
#else
#define UNECHO_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace unecho {

/// Whether the kernels run on AVX2.
[[nodiscard]] bool kernels_use_avx2() noexcept;

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)  // MinGW misaligns AVX's stack.

template <typename Loops>
__attribute__((target("avx2,fma"), flatten)) void run_with_avx2(const Loops& loops) noexcept {
  loops();
}

/// Calls `loops`, compiled for the widest vectors that this CPU has.
template <typename Loops>
void vectorised(const Loops& loops) noexcept {
  kernels_use_avx2() ? run_with_avx2(loops) : loops();
}

#else

template <typename Loops>
void vectorised(const Loops& loops) noexcept {
  loops();
}

#endif

}  // namespace unecho
