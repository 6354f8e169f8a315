#pragma once

#include <cstddef>

namespace unecho::testing {

/// How often this thread has asked for memory so far, from C++ or, with glibc, from a C library.
[[nodiscard]] std::size_t allocations();

}  // namespace unecho::testing
