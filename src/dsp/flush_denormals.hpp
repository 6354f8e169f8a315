#pragma once

#include <cstdint>

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace unecho {

/// While it lives, this thread takes denormal floats as zero: decaying filters would otherwise slow
/// some processors down a hundredfold. It restores the caller's mode. Does nothing on processors
/// other than x86 and AArch64.
class FlushDenormals {
 public:
  FlushDenormals() noexcept : callers_mode_(mode()) { set_mode(callers_mode_ | kFlushBits); }
  ~FlushDenormals() { set_mode(callers_mode_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  FlushDenormals(FlushDenormals&&) = delete;
  FlushDenormals& operator=(FlushDenormals&&) = delete;

 private:
#if defined(__SSE__)
  using Mode = std::uint32_t;
  static constexpr Mode kFlushBits = 0x8040;  // MXCSR: flush to zero, denormals are zero
  static Mode mode() noexcept { return _mm_getcsr(); }
  static void set_mode(Mode bits) noexcept { _mm_setcsr(bits); }
#elif defined(__aarch64__)
  using Mode = std::uint64_t;
  static constexpr Mode kFlushBits = Mode{1} << 24;  // FPCR: FZ
  static Mode mode() noexcept {
    Mode bits = 0;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void set_mode(Mode bits) noexcept { asm volatile("msr fpcr, %0" ::"r"(bits) : "memory"); }
#else
  using Mode = std::uint32_t;
  static constexpr Mode kFlushBits = 0;
  static Mode mode() noexcept { return 0; }
  static void set_mode(Mode /*bits*/) noexcept {}
#endif

  Mode callers_mode_;
};

}  // namespace unecho
