find_package(GTest REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
pkg_check_modules(kissfft REQUIRED IMPORTED_TARGET kissfft-float)
include(GoogleTest)

# tests/core mirrors src/. tests/support holds generated signals and the plain references.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.cpp support/*.cpp)
add_executable(unecho_tests ${sources})
target_include_directories(unecho_tests PRIVATE .)
target_link_libraries(unecho_tests
  PRIVATE unecho_core GTest::gtest_main Eigen3::Eigen PkgConfig::kissfft)
gtest_discover_tests(unecho_tests DISCOVERY_MODE PRE_TEST)
