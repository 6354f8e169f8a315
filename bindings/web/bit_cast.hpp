// Debian 12's Emscripten has libc++ 13, which lacks this one part of C++20 that the core uses.
#pragma once

#include <version>

#ifndef __cpp_lib_bit_cast
namespace std {

template <typename To, typename From>
constexpr To bit_cast(const From& from) noexcept {
  return __builtin_bit_cast(To, from);
}

}  // namespace std
#endif
