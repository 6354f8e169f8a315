#pragma once

#include <cstdio>
#include <cstdlib>

namespace unecho::testing {

/// Ends the run with a finding unless `holds`.
inline void require(bool holds, const char* rule) {
  if (!holds) {
    std::fprintf(stderr, "broken rule: %s\n", rule);
    std::abort();
  }
}

}  // namespace unecho::testing
