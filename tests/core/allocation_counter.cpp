#include "core/allocation_counter.hpp"

#include <cstdint>
#include <cstdlib>
#include <new>

#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define UNECHO_SANITIZER_OWNS_MALLOC
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNECHO_SANITIZER_OWNS_MALLOC
#endif

namespace {
thread_local std::size_t allocation_calls = 0;
}  // namespace

std::size_t unecho::testing::allocations() { return allocation_calls; }

#if defined(UNECHO_SANITIZER_OWNS_MALLOC) || defined(__GLIBC__)

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)
extern "C" {
#ifdef UNECHO_SANITIZER_OWNS_MALLOC

void __sanitizer_malloc_hook(const volatile void* /*memory*/, std::size_t /*bytes*/) {
  ++allocation_calls;
}

#else

// These stand in front of glibc's allocator, which operator new uses too.
void* __libc_malloc(std::size_t bytes);
void* __libc_calloc(std::size_t count, std::size_t bytes);
void* __libc_realloc(void* memory, std::size_t bytes);
void* __libc_memalign(std::size_t alignment, std::size_t bytes);

void* malloc(std::size_t bytes) noexcept {
  ++allocation_calls;
  return __libc_malloc(bytes);
}

void* calloc(std::size_t count, std::size_t bytes) noexcept {
  ++allocation_calls;
  return __libc_calloc(count, bytes);
}

void* realloc(void* memory, std::size_t bytes) noexcept {
  ++allocation_calls;
  return __libc_realloc(memory, bytes);
}

void* aligned_alloc(std::size_t alignment, std::size_t bytes) noexcept {
  ++allocation_calls;
  return __libc_memalign(alignment, bytes);
}

#endif
}
#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

#else

// Other systems let a program replace operator new, but not malloc. The other forms call these.
void* operator new(std::size_t bytes) {
  ++allocation_calls;
  if (void* memory = std::malloc(bytes + 1)) {
    return memory;
  }
  throw std::bad_alloc();
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

// The address of the whole block is kept just before the aligned part.
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  const auto step = static_cast<std::size_t>(alignment);
  void* const block = operator new(bytes + step);
  char* const aligned =
      static_cast<char*>(block) + step - reinterpret_cast<std::uintptr_t>(block) % step;
  reinterpret_cast<void**>(aligned)[-1] = block;
  return aligned;
}

void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  std::free(memory != nullptr ? static_cast<void**>(memory)[-1] : nullptr);
}

void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t alignment) noexcept {
  operator delete(memory, alignment);
}

#endif
