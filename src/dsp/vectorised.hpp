// Lets the compiler vectorise plain loops for AVX2, in a library that must also run without it.
#pragma once

/// Before a loop: no pass reads what another one writes. The compiler cannot know that of many
/// arrays. The second is for a loop over one vector's lanes, which GCC would unroll and leave
/// scalar.
#if defined(__clang__) || !defined(__GNUC__)
#define UNECHO_INDEPENDENT
#define UNECHO_KEEP_LOOP
#else
#define UNECHO_INDEPENDENT _Pragma("GCC ivdep")
#define UNECHO_KEEP_LOOP _Pragma("GCC unroll 1")
#endif

namespace unecho {

/// Whether the kernels run on AVX2.
[[nodiscard]] bool kernels_use_avx2() noexcept;

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)  // MinGW misaligns AVX's stack.

template <typename Loops>
__attribute__((target("avx2,fma"), flatten)) auto run_with_avx2(const Loops& loops) noexcept {
  return loops();
}

/// Calls `loops`, compiled for the widest vectors that this CPU has.
template <typename Loops>
auto vectorised(const Loops& loops) noexcept {
  return kernels_use_avx2() ? run_with_avx2(loops) : loops();
}

#else

template <typename Loops>
auto vectorised(const Loops& loops) noexcept {
  return loops();
}

#endif

}  // namespace unecho
