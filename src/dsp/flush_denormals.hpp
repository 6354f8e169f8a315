#pragma once

#include <cstdint>

// Emscripten can emulate SSE, but WebAssembly has no such mode.
#if (defined(__SSE__) && !defined(__wasm__)) || defined(_M_X64) || defined(_M_IX86)
#define UNECHO_HAS_MXCSR
#include <xmmintrin.h>
#elif defined(_M_ARM64)
#include <intrin.h>
#endif

namespace unecho {

/// While it lives, this thread takes denormal floats as zero: decaying filters would otherwise slow
/// some processors down a hundredfold. It restores the caller's mode. Does nothing on processors
/// other than x86 and Arm.
class FlushDenormals {
 public:
  FlushDenormals() noexcept : callers_mode_(mode()) { set_mode(callers_mode_ | kFlushBits); }
  ~FlushDenormals() { set_mode(callers_mode_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  FlushDenormals(FlushDenormals&&) = delete;
  FlushDenormals& operator=(FlushDenormals&&) = delete;

  [[nodiscard]] static constexpr bool has_effect() noexcept { return kFlushBits != 0; }

 private:
#ifdef UNECHO_HAS_MXCSR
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
#elif defined(_M_ARM64)
  using Mode = std::int64_t;
  static constexpr Mode kFlushBits = Mode{1} << 24;  // FPCR: FZ
  static constexpr int kFpcr = ARM64_SYSREG(3, 3, 4, 4, 0);
  static Mode mode() noexcept { return _ReadStatusReg(kFpcr); }
  static void set_mode(Mode bits) noexcept { _WriteStatusReg(kFpcr, bits); }
#elif defined(__arm__) && defined(__ARM_FP)
  using Mode = std::uint32_t;
  static constexpr Mode kFlushBits = Mode{1} << 24;  // FPSCR: FZ
  static Mode mode() noexcept {
    Mode bits = 0;
    asm volatile("vmrs %0, fpscr" : "=r"(bits));
    return bits;
  }
  static void set_mode(Mode bits) noexcept {
    asm volatile("vmsr fpscr, %0" ::"r"(bits) : "memory");
  }
#else
  using Mode = std::uint32_t;
  static constexpr Mode kFlushBits = 0;
  static Mode mode() noexcept { return 0; }
  static void set_mode(Mode /*bits*/) noexcept {}
#endif

  Mode callers_mode_;
};

}  // namespace unecho
