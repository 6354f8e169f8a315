# Parses the heavy headers once for each target that has many files. This defeats ccache.
set(standard_headers
  <algorithm> <array> <cmath> <functional> <memory> <numeric> <optional> <span> <string> <vector>)

target_precompile_headers(unecho_core PRIVATE ${standard_headers})
if(UNECHO_BUILD_TESTS)
  target_precompile_headers(unecho_tests PRIVATE ${standard_headers} <random> <gtest/gtest.h>)
endif()
